import { Owns, Versioned } from 'nestjs-snapshots';
import { Column, Entity, JoinTable, ManyToMany, ManyToOne, PrimaryGeneratedColumn } from 'typeorm';
import { expect, it } from 'vitest';
import { expectRefusal } from '../support/observations.js';
import { mark, shareApplication, statesOf } from '../support/scenes.js';

abstract class Named {
  @PrimaryGeneratedColumn() id: number;
  @Column('text') name: string;
}

@Entity()
class Writer extends Named {}

@Entity()
@Versioned()
class Tag extends Named {}

@Entity()
@Versioned({ staged: false })
class Setting extends Named {}

@Entity()
@Versioned()
class Article extends Named {
  @ManyToOne(() => Writer) writer: Writer;
  @ManyToOne(() => Tag) topic: Tag;
  @ManyToMany(() => Tag) @JoinTable() tags: Tag[];
  @Owns() @ManyToOne(() => Setting) setting: Setting;
}

const app = shareApplication({ entities: [Writer, Tag, Setting, Article] });
const save = (entity, values) => app.manager.save(app.manager.create<Named>(entity, values as Named));
const read = ({ id }, point) =>
  app.stages.run(point, () =>
    app.manager.findOne(Article, {
      where: { id },
      relations: { writer: true, topic: true, tags: true, setting: true },
    }),
  );

it('resolves a link to a record that is not owned whenever its target is live', async () => {
  const tag = await save(Tag, { name: 'tag' });
  const article = await save(Article, { name: 'article', topic: tag, tags: [tag] });
  await app.publishing.publish(article);
  expect(await read(article, 'live')).toMatchObject({ topic: null, tags: [] });
  await app.publishing.publish(tag);
  expect(await read(article, 'live')).toMatchObject({ topic: { name: 'tag' }, tags: [{ name: 'tag' }] });
  await app.publishing.unpublish(tag);
  expect(await read(article, 'live')).toMatchObject({ topic: null, tags: [] });
  await app.publishing.publish(tag);
  await app.manager.update(Tag, tag.id, { name: 'edited' });
  expect(await read(article, 'live')).toMatchObject({ tags: [{ name: 'tag' }] });
  expect(await statesOf(app, article)).toEqual(['published']);
});

it('holds a new link to such a record back until its owner is published', async () => {
  const tag = await save(Tag, { name: 'tag' });
  const article = await save(Article, { name: 'article' });
  await app.publishing.publish([tag, article]);
  await app.manager.createQueryBuilder().relation(Article, 'tags').of(article).add(tag);
  expect(await statesOf(app, article, tag)).toEqual(['modified', 'published']);
  expect((await read(article, 'live')).tags).toEqual([]);
  expect(await app.publishing.getPublishableObjects(article)).toMatchObject([
    { type: 'Tag', action: 'ADDED' },
  ]);
});

it('keeps history for an entity with staged: false, which is always live', async () => {
  const setting = await save(Setting, { name: 'old' });
  const article = await save(Article, { name: 'article', setting });
  await app.publishing.publish(article);
  const before = await mark(app);
  await app.manager.update(Setting, setting.id, { name: 'new' });
  expect([(await read(article, 'live')).setting.name, (await read(article, before)).setting.name]).toEqual([
    'new',
    'old',
  ]);
  expect(await statesOf(app, setting, article)).toEqual(['published', 'published']);
  await app.publishing.unpublish(article);
  expect(await app.stages.run('live', () => app.manager.countBy(Setting, { id: setting.id }))).toBe(1);
  await expectRefusal(() => app.publishing.unpublish(setting), 'INVALID_ARGUMENT', 'always live');
});

it('reads and writes an unversioned entity as it is now, at every point', async () => {
  const writer = await save(Writer, { name: 'old' });
  const article = await save(Article, { name: 'article', writer });
  const { snapshot } = await app.publishing.publish(article);
  await app.stages.run('live', () => app.manager.update(Writer, writer.id, { name: 'new' }));
  for (const point of ['live', { snapshot: snapshot.id }])
    expect((await read(article, point)).writer.name).toBe('new');
  await expectRefusal(() => app.publishing.publish(writer), 'NOT_VERSIONED', 'Writer');
});
