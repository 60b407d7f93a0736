import { Owns, ref, Versioned } from 'nestjs-snapshots';
import {
  Column,
  Entity,
  JoinColumn,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryGeneratedColumn,
  type Relation,
} from 'typeorm';
import { expect, it } from 'vitest';
import { type Application, boot } from '../support/application.js';
import { Block, Image, loadPage, Page, seedPage, SITE } from '../support/site.js';
import { type Change, migrator, reboot, revisionCount, VERIFY } from './migrator.js';

@Entity()
@Versioned()
class Banner {
  @PrimaryGeneratedColumn() id: number;
  @Column('text') name: string;
}

@Entity()
@Versioned({ title: 'caption' })
class Photo {
  @PrimaryGeneratedColumn() id: number;
  @Column('text') caption: string;
}

@Entity('gallery')
@Versioned()
class Album {
  @PrimaryGeneratedColumn() id: number;
  @Column('text') name: string;
  @Owns()
  @ManyToMany(() => Photo)
  @JoinTable({ name: 'album_photos', joinColumn: { name: 'galleryId' } })
  images: Photo[];
}

@Entity('page')
@Versioned({ title: 'headline' })
class Article {
  @PrimaryGeneratedColumn() id: number;
  @Column('text') headline: string;
  @Column('text', { default: 'en' }) locale: string;
  @Column('integer') length: number;
  @Owns() @OneToMany(() => Section, (section) => section.article) blocks: Relation<Section>[];
}

@Entity('block')
@Versioned({ title: 'text' })
class Section {
  @PrimaryGeneratedColumn() id: number;
  @Column('text') text: string;
  @Column('text') position: string;
  @Column('integer', { nullable: true }) articleId: number | null;
  @Column('integer', { nullable: true }) galleryId: number | null;
  @ManyToOne(() => Article, (article) => article.blocks, { onDelete: 'CASCADE' }) article: Relation<Article>;
  @Owns() @ManyToOne(() => Album, { onDelete: 'SET NULL' }) @JoinColumn() gallery: Album | null;
}

const EVERY_OPERATION: Change = (m) =>
  m
    .addColumn('page', 'locale', { type: 'text', default: "'en'" })
    .addColumn('page', 'length', { type: 'integer', backfill: 'length(title)' })
    .renameColumn('page', 'title', 'headline')
    .renameColumn('block', 'pageId', 'articleId')
    .changeType(
      'block',
      'position',
      { type: 'text', using: "'#' || position", default: null },
      { type: 'integer', using: 'substr(position, 2)::integer', default: '0' },
    )
    .dropColumn('page', 'slug', { type: 'text', nullable: true })
    .transform('block', { text: "'<p>' || text" }, { text: 'substr(text, 4)' })
    .renameTable('image', 'photo')
    .renameTable('gallery_images_image', 'album_photos')
    .renameColumn('album_photos', 'imageId', 'photoId')
    .dropTable('banner', 'CREATE TABLE banner (id serial PRIMARY KEY, name text NOT NULL)')
    .renameEntity('Image', 'Photo')
    .renameEntity('Gallery', 'Album')
    .renameEntity('Page', 'Article')
    .renameEntity('Block', 'Section');

const POINTS = [{ release: '1.0.0' }, { release: '1.1.0' }, { release: '2.0.0' }, 'live', 'draft'] as const;
const atEachPoint = <Result>(app: Application, read: () => Promise<Result>) =>
  Promise.all(POINTS.map((point) => app.stages.run(point, read)));

it('carries three releases through every operation, up and down', async () => {
  const old = { entities: [...SITE, Banner] };
  const app = await boot(old);
  const { page, block, image } = await seedPage(app, 'One');
  const { page: steady } = await seedPage(app, 'Steady');
  await app.manager.save(Banner, [{ name: 'Sale' }, { name: 'Gone' }]);
  await app.manager.delete(Banner, 2);
  await app.publishing.publish(steady);
  await app.publishing.publish(ref(Banner, 1));
  const { snapshot } = await app.publishing.publish(page);
  await app.releases.create({ number: '1.0.0' });
  const edit = async (title: string, position: number) => {
    await app.manager.update(Page, page.id, { title, slug: title.toLowerCase() });
    await app.manager.update(Block, block.id, { text: `${title} block`, position });
    await app.manager.update(Image, image.id, { caption: `${title} image` });
  };
  await edit('Second', 2);
  await app.publishing.publish(page);
  await app.releases.create({ number: '1.1.0', copy: true });
  await edit('The third', 3);
  await app.releases.create({ number: '2.0.0', from: 'draft' });
  await edit('Last', 4);

  const readOld = async (booted: Application) => ({
    site: await atEachPoint(booted, async () => [
      await loadPage(booted, page.id),
      await booted.manager.find(Banner),
    ]),
    history: (await booted.history.revisions(page)).items,
    statuses: await booted.publishing.statuses([page, steady, ref(Banner, 1)]),
  });
  const before = await readOld(app);
  const revisions = await revisionCount(app);
  const migration = await migrator(app.url, EVERY_OPERATION);

  await migration.up();
  const next = await reboot(app, { entities: [Article, Section, Album, Photo], options: VERIFY });
  const articles = await atEachPoint(next, () =>
    next.manager.findOne(Article, {
      where: { id: page.id },
      relations: { blocks: { gallery: { images: true } } },
    }),
  );
  expect(articles).toMatchObject(
    [
      ['One', 3, '#0'],
      ['Second', 6, '#2'],
      ['The third', 9, '#3'],
      ['Second', 6, '#2'],
      ['Last', 4, '#4'],
    ].map(([headline, length, position]) => ({
      headline,
      locale: 'en',
      length,
      blocks: [
        { text: `<p>${headline} block`, position, gallery: { images: [{ caption: `${headline} image` }] } },
      ],
    })),
  );
  expect(await revisionCount(next)).toBe(revisions);
  expect(await next.publishing.statuses([ref(Article, page.id), ref(Article, steady.id)])).toEqual(
    before.statuses.slice(0, 2),
  );
  expect(before.statuses.map(({ state }) => state)).toEqual(['modified', 'published', 'published']);
  expect((await next.history.snapshot(snapshot.id)).origin).toEqual({
    type: 'Article',
    id: page.id,
    title: 'One',
  });
  expect(
    (await next.releases.compare('1.0.0', '1.1.0')).items.map((c) => [c.type, c.properties.sort()]),
  ).toEqual([
    ['Section', ['position', 'text']],
    ['Photo', ['caption']],
    ['Article', ['headline', 'length']],
  ]);
  expect(await next.releases.restore('1.0.0', { dryRun: true })).toMatchObject({ changeCount: 3 });

  await migration.down();
  const back = await reboot(app, old);
  expect(await revisionCount(back)).toBe(revisions);
  expect(await readOld(back)).toEqual(before);
  expect(await back.manager.save(Banner, { name: 'New' })).toMatchObject({ id: 3 });
  expect((await back.history.revisions(ref(Banner, 3))).items).toHaveLength(1);
});

it('changes the tables alone where the module is not installed', async () => {
  const app = await boot({ entities: [...SITE, Banner] });
  await seedPage(app);
  await app.sql('DROP SCHEMA snapshots, snapshots_live, snapshots_past CASCADE');
  const migration = await migrator(app.url, EVERY_OPERATION);

  await migration.up();
  expect(await migration.sql('SELECT * FROM page')).toEqual([
    { id: 1, headline: 'Home', locale: 'en', length: 4 },
  ]);
  expect(await migration.sql('SELECT * FROM album_photos')).toEqual([{ galleryId: 1, photoId: 1 }]);

  await migration.down();
  expect(await migration.sql('SELECT * FROM page')).toEqual([{ id: 1, title: 'Home', slug: null }]);
  expect(await migration.sql('SELECT text, position FROM block')).toEqual([
    { text: 'Home block', position: 0 },
  ]);
});
