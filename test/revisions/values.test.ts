import { Owns, ref, Versioned } from 'nestjs-snapshots';
import {
  AfterLoad,
  ChildEntity,
  Column,
  DeleteDateColumn,
  Entity,
  ManyToOne,
  PrimaryColumn,
  PrimaryGeneratedColumn,
  TableInheritance,
  UpdateDateColumn,
  VersionColumn,
} from 'typeorm';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { type Application, startApplication } from '../support/application.js';
import { asAnotherProgram, itemsOf, revisionsOf } from '../support/observations.js';
import { Gallery, Image } from '../support/site.js';

class Meta {
  @Column('text', { default: '' }) title: string;
}

class Colour {
  constructor(readonly hex: string) {}
}

@Entity()
@Versioned({ exclude: ['secret'], ignore: ['views'] })
class Article {
  @PrimaryGeneratedColumn() id: number;
  @Column('text', { default: 'a' }) title: string;
  @Column('text', { nullable: true }) secret: string | null;
  @Column('integer', { default: 0 }) views: number;
  @Column(() => Meta) seo: Meta;
  @Column(() => Meta) social: Meta;
  @Column('text', {
    nullable: true,
    transformer: { to: (colour) => colour?.hex, from: (hex) => hex && new Colour(hex) },
  })
  colour: Colour | null;
  @UpdateDateColumn() updatedAt: Date;
  @VersionColumn() version: number;
  @DeleteDateColumn() deletedAt: Date | null;
  heading: string;

  @AfterLoad() setHeading() {
    this.heading = this.title.toUpperCase();
  }
}

@Entity()
@Versioned()
@TableInheritance({ column: { type: 'varchar', name: 'kind' } })
class Section {
  @PrimaryGeneratedColumn() id: number;
}

@ChildEntity()
class TextSection extends Section {
  @Column('text') body: string;
}

@ChildEntity()
class GallerySection extends Section {
  @Owns() @ManyToOne(() => Gallery) gallery: Gallery;
}

/** A column type, and a literal that is easily spoilt on its way through the log. */
const VALUES = [
  ['bigint', '9223372036854775807'],
  ['numeric', '12345678901234567890.12345678901234567890'],
  ['numeric', '1.500'],
  ['double precision', '0.30000000000000004'],
  ['real', 'NaN'],
  ['json', '{"b": 1,  "a": "\\u0000", "b": 2}'],
  ['json', 'null'],
  ['jsonb', 'null'],
  ['jsonb', '{"n": 12345678901234567890}'],
  ['timestamptz', '2024-03-31 02:30:00.123456+02'],
  ['timestamp', '2024-02-01 00:00:00.000001'],
  ['timestamptz', 'infinity'],
  ['date', '2024-02-01'],
  ['timetz', '10:00:00+05:30'],
  ['interval', '-1 year 2 days -03:04:05.6'],
  ['bytea', '\\x00ff5c'],
  ['text', ''],
  ['text', 'null'],
  ['char', 'x'],
  ['boolean', 'false'],
  ['inet', '192.0.2.1'],
  ['varbit', '00101'],
  ['tstzrange', '[2024-01-01 00:00+01,)'],
  ['tsvector', 'cat:1 dog:2'],
  ['money', '12.34'],
] as const;

@Entity()
@Versioned()
class Sample {
  @PrimaryColumn('integer') id: number;
}
VALUES.forEach(([type], index) => Column(type, { nullable: true })(Sample.prototype, `c${index}`));

let app: Application;
beforeAll(async () => {
  app = await startApplication({
    entities: [Article, Section, TextSection, GallerySection, Gallery, Image, Sample],
  });
});
afterAll(() => app.close());

const newArticle = (values = {}) => app.manager.save(app.manager.create(Article, values));
const pointOf = async (record) => ({ snapshot: (await app.snapshots.createSnapshot(record)).id });

describe('values', () => {
  it('come back exactly as they were stored, whatever the settings of the writing session', async () => {
    const record = ref(Sample, 1);
    const raw = () => app.sql('SELECT sample::text FROM sample ORDER BY id');
    await asAnotherProgram(app.url, async (client) => {
      await client.query(`SET timezone = 'Asia/Kolkata'; SET datestyle = 'SQL, DMY'; SET extra_float_digits = -3;
        SET intervalstyle = 'sql_standard'; SET bytea_output = 'escape'`);
      await client.query(
        `INSERT INTO sample (id, ${VALUES.map((_, index) => `c${index}`)}) VALUES (1, ${VALUES.map((_, index) => `$${index + 1}`)})`,
        VALUES.map(([, literal]) => literal),
      );
    });
    const load = () => app.manager.findOneBy(Sample, { id: 1 });
    const [stored, loaded] = [await raw(), await load()];
    await app.sql('UPDATE sample SET id = id');
    const point = { snapshot: (await app.publishing.publish(record)).snapshot.id };
    await app.sql('DELETE FROM sample');

    expect((await app.history.revisions(record)).items.map(({ data }) => data)).toStrictEqual([
      loaded,
      loaded,
    ]);
    expect(await app.stages.run('live', load)).toStrictEqual(loaded);
    expect(await app.stages.run(point, load)).toStrictEqual(loaded);
    await app.history.rollback(record, point);
    expect(await raw()).toEqual(stored);
  });

  it('tell JSON null from SQL NULL', async () => {
    await app.sql('INSERT INTO sample (id) VALUES (2)');
    await app.sql(`UPDATE sample SET c7 = 'null' WHERE id = 2`);
    expect((await app.history.revisions(ref(Sample, 2))).items).toHaveLength(2);
  });

  it('fill both objects of a class that is embedded twice', async () => {
    const article = await newArticle({ seo: { title: 'Search' }, social: { title: 'Share' } });
    const point = await pointOf(article);
    await app.manager.update(Article, article.id, { seo: { title: 'Found' } });

    const old = (await app.history.revisions(article)).items[1].data;
    expect([old.seo, old.social]).toEqual([{ title: 'Search' }, { title: 'Share' }]);
    expect(old.seo).toBeInstanceOf(Meta);
    expect((await app.history.diff(article, point, 'draft')).fields).toEqual([
      { property: 'seo.title', from: 'Search', to: 'Found' },
    ]);
  });

  it('pass through transformers and @AfterLoad, and an unchanged object is no change', async () => {
    const article = await newArticle({ colour: new Colour('#fff') });
    await app.manager.save(Object.assign(article, { colour: new Colour('#fff') }));

    const { items } = await app.history.revisions(article);
    expect(items).toHaveLength(1);
    expect(items[0].data.colour).toStrictEqual(new Colour('#fff'));
    expect(items[0].data.heading).toBe('A');
  });

  it('come back as their own subclass, and only the subclass that owns a relation is followed', async () => {
    const gallery = await app.manager.save(app.manager.create(Gallery, { name: 'Shared' }));
    const text = await app.manager.save(app.manager.create(TextSection, { body: 'Text' }));
    const section = await app.manager.save(app.manager.create(GallerySection, { gallery }));
    await app.sql('UPDATE section SET "galleryId" = $1', [gallery.id]);

    expect(await app.history.getAtSnapshot(ref(Section, text.id), await pointOf(text))).toStrictEqual(
      await app.manager.findOneBy(TextSection, { id: text.id }),
    );
    expect((await app.history.revisions(ref(Section, section.id))).items[0].data).toBeInstanceOf(
      GallerySection,
    );
    expect(itemsOf(await app.snapshots.createSnapshot(gallery))).toEqual([
      'Gallery Shared CREATED',
      'GallerySection',
    ]);
  });
});

describe('exclude and ignore', () => {
  it('never stores an excluded column, reads it as null outside the draft, and keeps it in a rollback', async () => {
    const article = await newArticle({ secret: 'hush-1' });
    const point = { snapshot: (await app.publishing.publish(article)).snapshot.id };
    await app.manager.update(Article, article.id, { secret: 'hush-2' });
    expect(await revisionsOf(app, article, 'secret')).toEqual(['CREATED null']);
    await app.manager.update(Article, article.id, { title: 'b' });

    const load = () => app.manager.findOneBy(Article, { id: article.id });
    expect(await app.sql(`SELECT FROM snapshots.revision r WHERE r::text LIKE '%hush%'`)).toEqual([]);
    expect((await app.stages.run('live', load)).secret).toBeNull();
    expect((await app.stages.run(point, load)).secret).toBeNull();
    await app.history.rollback(article, point);
    expect(await load()).toMatchObject({ title: 'a', secret: 'hush-2' });
  });

  it('stores an ignored column with the next change, and keeps it in a rollback', async () => {
    const article = await newArticle();
    const point = await pointOf(article);
    // This also moves the update date and the version column.
    await app.manager.update(Article, article.id, { views: 1 });
    await app.manager.update(Article, article.id, { views: 2, title: 'b' });

    expect(await revisionsOf(app, article, 'views')).toEqual(['CREATED 0', 'MODIFIED 2']);
    await app.history.rollback(article, point);
    expect(await app.manager.findOneBy(Article, { id: article.id })).toMatchObject({ title: 'a', views: 2 });
  });
});

it('takes a soft delete for a delete, and its recovery for a restore', async () => {
  const article = await newArticle();
  await app.manager.softRemove(article);
  await app.manager.recover(article);
  await app.manager.softDelete(Article, article.id);
  await app.manager.restore(Article, article.id);

  expect(await revisionsOf(app, article, 'title')).toEqual([
    'CREATED a',
    'DELETED a',
    'RESTORED a',
    'DELETED a',
    'RESTORED a',
  ]);
});

it('only appends to the history, whatever is published or rolled back', async () => {
  const article = await newArticle();
  const point = await pointOf(article);
  await app.manager.update(Article, article.id, { title: 'b' });
  const before = (await app.history.revisions(article)).items;
  await app.publishing.publish(article);
  await app.history.rollback(article, point);
  await app.publishing.revertToLive(article);
  await app.manager.delete(Article, article.id);

  // Which revision is live is no part of the history.
  const expected = before.map((revision) => ({ ...revision, isLive: revision.version === 2 }));
  expect((await app.history.revisions(article)).items.slice(3)).toEqual(expected);
});
