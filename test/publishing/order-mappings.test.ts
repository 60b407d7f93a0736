import { Owns, type Point, ref, Versioned } from 'nestjs-snapshots';
import {
  Column,
  Entity,
  Index,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  type Relation,
  Tree,
  TreeChildren,
  TreeParent,
} from 'typeorm';
import { beforeEach, describe, expect, it } from 'vitest';
import { resetContent } from 'nestjs-snapshots/testing';
import { boot } from '../support/application.js';
import { mark, shareApplication } from '../support/scenes.js';

@Entity()
@Versioned({ order: 'sort' })
class MenuItem {
  @PrimaryColumn('text') id: string;
  @Column('text', { default: '' }) title: string;
  @Column('smallint') sort: number;
  @ManyToOne(() => MenuItem) parent: Relation<MenuItem>;
}

@Entity()
@Tree('adjacency-list')
@Versioned({ order: 'sort' })
class Folder {
  @PrimaryColumn('text') id: string;
  @Column('numeric', { precision: 6, scale: 2 }) sort: string;
  @TreeParent() above: Relation<Folder>;
  @Owns() @TreeChildren() folders: Relation<Folder>[];
}

@Entity()
@Versioned({ order: 'sort' })
class Banner {
  @PrimaryColumn('text') id: string;
  @Index({ unique: true }) @Column('varchar', { length: 3, collation: 'C' }) sort: string;
}

@Entity()
@Versioned({ order: 'sort', locale: 'locale' })
class Teaser {
  @PrimaryColumn('text') id: string;
  @Column('text') locale: string;
  @Column('integer') sort: number;
}

@Entity()
@Versioned({ order: 'sort' })
class Milestone {
  @PrimaryColumn('text') id: string;
  @Column('date') sort: string;
}

@Entity()
@Versioned()
class Photo {
  @PrimaryColumn('text') id: string;
  @Column('text') wallId: string;
  @Column('integer') sort: number;
}

@Entity()
@Versioned()
class Quote {
  @PrimaryColumn('text') id: string;
  @Column('text') wallId: string;
  @Column('double precision') sort: number;
}

@Entity()
@Versioned()
class Wall {
  @PrimaryColumn('text') id: string;
  @Owns({ target: () => [Photo, Quote], idColumn: 'wallId', order: 'sort' }) items: (Photo | Quote)[];
}

/** One column sorts the steps of a recipe, and those of each of its stages. */
@Entity()
@Versioned()
class Step {
  @PrimaryColumn('text') id: string;
  @Column('text') recipeId: string;
  @Column('text') stageId: string;
  @Column('integer') sort: number;
}

@Entity()
@Versioned()
class Recipe {
  @PrimaryColumn('text') id: string;
  @Owns({ target: () => Step, idColumn: 'recipeId', order: 'sort' }) steps: Step[];
  @Owns({ target: () => Step, idColumn: 'stageId', order: 'sort' }) stageSteps: Step[];
}

describe('the order of other mappings', () => {
  const app = shareApplication({
    entities: [MenuItem, Folder, Banner, Teaser, Milestone, Photo, Quote, Wall, Step, Recipe],
  });
  beforeEach(() => resetContent(app.nest));

  /** Writes rows that are given as { id: sort }. */
  async function put(entity, sorts: Record<string, unknown>, values: object = {}) {
    for (const [id, sort] of Object.entries(sorts)) await app.manager.save(entity, { id, sort, ...values });
    return Object.keys(sorts).map((id) => ref(entity, id));
  }
  async function sortsAt(point: Point, ...entities) {
    const read = (entity) =>
      app.stages.run(point, () => app.manager.find<{ id: string; sort: unknown }>(entity));
    const rows = (await Promise.all(entities.map(read))).flat();
    return Object.fromEntries(rows.map(({ id, sort }) => [id, sort]));
  }
  const publish = (records) => app.publishing.publish(records);

  it('takes the siblings under one parent along, and no other node', async () => {
    await publish(await put(MenuItem, { A: 1, B: 2 }));
    await publish(await put(MenuItem, { X: 1, Y: 2 }, { parent: { id: 'A' } }));
    const [a] = await put(MenuItem, { A: 2, B: 1 });
    const [x] = await put(MenuItem, { X: 2, Y: 1 });
    await app.manager.update(MenuItem, 'Y', { title: 'pending' });

    await publish(x);
    expect(await sortsAt('live', MenuItem)).toEqual({ A: 1, B: 2, X: 2, Y: 1 });
    await publish(a);
    expect(await sortsAt('live', MenuItem)).toEqual({ A: 2, B: 1, X: 2, Y: 1 });
    expect((await app.publishing.pending()).items.map(({ id }) => id)).toEqual(['Y']);
    expect((await app.history.diff(ref(MenuItem, 'Y'), 'live', 'draft')).fields).toMatchObject([
      { property: 'title' },
    ]);
  });

  it('gives a node its place under a new parent, and closes the gap that it leaves', async () => {
    await publish(await put(MenuItem, { A: 1, B: 2, C: 3 }));
    await publish(await put(MenuItem, { X: 1 }, { parent: { id: 'A' } }));
    await put(MenuItem, { X: 2, C: 2 });
    const [b] = await put(MenuItem, { B: 1 }, { parent: { id: 'A' } });
    expect((await app.history.diff(ref(MenuItem, 'C'), 'live', 'draft')).fields).toMatchObject([
      { property: 'sort', from: 3, to: 2 },
    ]);

    await publish(b);
    expect(await sortsAt('live', MenuItem)).toEqual({ A: 1, B: 1, C: 2, X: 2 });
    expect((await app.publishing.pending()).items).toEqual([]);
  });

  it('lets records share a position as they do in the draft', async () => {
    await publish(await put(MenuItem, { A: 0, B: 0 }));
    const [, n] = await put(MenuItem, { M: 0, N: 0 });
    expect((await publish(n)).changeCount).toBe(1);

    await app.manager.delete(MenuItem, 'A');
    expect((await app.history.restore(ref(MenuItem, 'A'))).changeCount).toBe(1);
    expect(await sortsAt('draft', MenuItem)).toEqual({ A: 0, B: 0, M: 0, N: 0 });
  });

  it('makes way towards the start at the end of a type', async () => {
    await put(MenuItem, { A: 1, B: 32767 });
    await app.manager.delete(MenuItem, 'B');
    await put(MenuItem, { C: 32767 });
    await app.history.restore(ref(MenuItem, 'B'));
    expect(await sortsAt('draft', MenuItem)).toEqual({ A: 1, B: 32767, C: 32766 });
  });

  it('sorts the children that a node owns, and the roots too', async () => {
    const [a] = await put(Folder, { A: 1, B: 2 });
    await put(Folder, { X: 1, Y: 1.5, Z: 2 }, { above: { id: 'A' } });
    await publish([a, ref(Folder, 'B')]);
    await put(Folder, { A: 2, B: 1, X: 2, Y: 1, Z: 1.5 });
    expect((await app.history.diff(a, 'live', 'draft')).children).toMatchObject([
      { id: 'X', position: { from: 1, to: 3 } },
    ]);

    await publish(a);
    expect(await sortsAt('live', Folder)).toEqual({ A: '2.00', B: '1.00', X: '2.00', Y: '1.00', Z: '1.50' });
  });

  it('finds a rank between two texts, under a unique index', async () => {
    await publish(await put(Banner, { A: 'a0', B: 'a1', C: 'a2' }));
    await app.manager.delete(Banner, 'B');
    await publish(await put(Banner, { N: 'a1' }));
    expect(await sortsAt('live', Banner)).toEqual({ A: 'a0', N: 'a1', B: 'a11', C: 'a2' });

    await app.history.restore(ref(Banner, 'B'));
    expect(await sortsAt('draft', Banner)).toEqual({ A: 'a0', B: 'a1', N: 'a11', C: 'a2' });
  });

  it.each([
    ['a text that is as long as it may be', Banner, 'zzz'],
    ['a date', Milestone, '2030-01-01'],
  ])('refuses to make way where there is no free value for %s', async (_, entity, sort) => {
    const [deleted] = await put(entity, { A: sort });
    await publish(deleted);
    await app.manager.delete(entity, 'A');
    const [added] = await put(entity, { N: sort });

    const message = expect.stringContaining('no free value');
    await expect(publish(added)).rejects.toMatchObject({ code: 'PUBLISH_BLOCKED', message });
    await expect(app.history.restore(deleted)).rejects.toMatchObject({ code: 'ROLLBACK_BLOCKED', message });
    await publish([added, deleted]);
    expect(await sortsAt('live', entity)).toEqual({ N: sort });
  });

  it('refuses a hotfix for which the draft has no free value', async () => {
    const [first] = await put(Milestone, { A: '2030-01-01' });
    await publish(first);
    await app.manager.insert(Milestone, { id: 'N', sort: '2030-01-03' });
    await expect(app.publishing.hotfix(first, { sort: '2030-01-03' })).rejects.toMatchObject({
      code: 'PUBLISH_BLOCKED',
      message: expect.stringContaining('no free value'),
    });
  });

  it('gives a node that a hotfix moves its own position, in the draft as on live', async () => {
    await publish(await put(MenuItem, { A: 1, B: 2 }));
    await publish(await put(MenuItem, { X: 1, Y: 2 }, { parent: { id: 'A' } }));
    await app.publishing.hotfix(ref(MenuItem, 'B'), { parent: { id: 'A' } });
    expect(await sortsAt('live', MenuItem)).toEqual({ A: 1, X: 1, B: 2, Y: 3 });
    expect((await app.publishing.pending()).items).toEqual([]);
  });

  it('has a deleted record make way for one that writeLive adds, in a table or across tables', async () => {
    await app.manager.insert(Wall, { id: 'wall' });
    await put(Quote, { Q: 1 }, { wallId: 'wall' });
    await publish([ref(Wall, 'wall'), ...(await put(MenuItem, { A: 1 }))]);
    await app.sql('DELETE FROM quote; DELETE FROM menu_item');
    await app.stages.writeLive(async () => {
      await put(MenuItem, { N: 1 });
      await put(Photo, { P: 1 }, { wallId: 'wall' });
    });
    expect(await sortsAt('live', MenuItem, Photo, Quote)).toEqual({ N: 1, A: 2, P: 1, Q: 2 });
  });

  it('lets writeLive swap two positions in two statements', async () => {
    await publish(await put(MenuItem, { A: 1, B: 2, C: 3 }));
    await app.manager.delete(MenuItem, 'C');
    await app.stages.writeLive(() => put(MenuItem, { A: 2, B: 1 }));
    expect(await sortsAt('live', MenuItem)).toEqual({ B: 1, A: 2, C: 3 });
  });

  it('keeps locales apart that are numbered apart', async () => {
    const english = await put(Teaser, { a: 1, b: 2 }, { locale: 'en' });
    const german = await put(Teaser, { d: 1, e: 2 }, { locale: 'de' });
    await publish([...english, ...german]);
    await put(Teaser, { a: 2, b: 1, d: 2, e: 1 });

    await publish(german[0]);
    expect(await sortsAt('live', Teaser)).toEqual({ a: 1, b: 2, d: 2, e: 1 });
  });

  it('keeps two lists in order that one column sorts', async () => {
    const recipes = await app.manager.save(Recipe, [{ id: 'R' }, { id: 'S' }, { id: 'T' }]);
    const [a] = await put(Step, { A: 1, B: 2 }, { recipeId: 'R', stageId: 'none' });
    await put(Step, { B: 2, C: 1 }, { stageId: 'S', recipeId: 'T' });
    await put(Step, { B: 2 }, { recipeId: 'R' });
    await publish(recipes.map(({ id }) => ref(Recipe, id)));
    await put(Step, { A: 2, B: 1, C: 2 });

    await publish(a);
    expect(await sortsAt('live', Step)).toEqual({ A: 2, B: 1, C: 2 });
  });

  it('keeps one order over several tables', async () => {
    const wall = await app.manager.save(app.manager.create(Wall, { id: 'W' }));
    const [photo] = await put(Photo, { P: 1 }, { wallId: 'W' });
    await put(Quote, { Q: 2, R: 2.5 }, { wallId: 'W' });
    await publish(wall);
    const before = await mark(app);
    await put(Photo, { P: 3 });
    await put(Quote, { Q: 1, R: 2 });

    await publish(photo);
    expect(await sortsAt('live', Photo, Quote)).toEqual({ Q: 1, R: 2, P: 3 });
    await app.history.rollback(photo, before);
    expect(await sortsAt('draft', Photo, Quote)).toEqual({ P: 1, Q: 2, R: 3 });
  });
});

describe('the order option of an entity', () => {
  @Entity()
  class Link {
    @PrimaryColumn('integer') id: number;
    @Column('integer') sort: number;
    @Column('json', { nullable: true }) data: object;
  }

  @Entity()
  class Person {
    @PrimaryColumn('integer') id: number;
    @Column('integer') sort: number;
    @ManyToOne(() => Person, (person) => person.reports) boss: Relation<Person>;
    @OneToMany(() => Person, (person) => person.boss) reports: Relation<Person>[];
    @ManyToOne(() => Person, (person) => person.pupils) mentor: Relation<Person>;
    @OneToMany(() => Person, (person) => person.mentor) pupils: Relation<Person>[];
  }

  it('can be added to a site with no table being built again', async () => {
    const first = await boot({ entities: [Link], options: { content: [{ entity: Link }] } });
    await first.sql('INSERT INTO link (id, sort) VALUES (1, 1), (2, 2)');
    await first.publishing.publish([ref(Link, 1), ref(Link, 2)]);
    await first.sql('UPDATE link SET sort = 3 - sort');
    const files = `SELECT relname, relfilenode FROM pg_class
      WHERE relnamespace::regnamespace::text IN ('snapshots_live', 'snapshots_past') AND relfilenode > 0 ORDER BY 1`;
    const before = await first.sql(files);
    await first.close();

    const content = [{ entity: Link, order: 'sort' }];
    const second = await boot({ entities: [Link], options: { content }, url: first.url });
    expect(await second.sql(files)).toEqual(before);
    expect((await second.publishing.publish(ref(Link, 1))).changeCount).toBe(2);
  });

  it.each([
    [{ entity: Link, order: 'place' }, 'Link has no such column. Use one of: id, sort.'],
    [{ entity: Link, order: 'data' }, 'cannot be an order'],
    [{ entity: Link, order: 'sort', ignore: ['sort'] }, 'history does not record the changes of Link.sort'],
    [{ entity: Link, order: 1 }, 'order'],
    [{ entity: Photo, order: 'sort' }, 'Wall.items owns its records. Move the order to the @Owns() there.'],
    [{ entity: Person, order: 'sort' }, 'may be its boss or mentor'],
  ])('is checked at boot: %j', async (entry, message) => {
    const setup = { entities: [Link, Person, Photo, Quote, Wall], options: { content: [entry as never] } };
    await expect(boot(setup)).rejects.toMatchObject({
      code: 'INVALID_MODEL',
      message: expect.stringContaining(message),
    });
  });
});
