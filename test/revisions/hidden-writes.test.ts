import { Controller, Param, Post } from '@nestjs/common';
import request from 'supertest';
import { type EntityManager, In } from 'typeorm';
import { beforeAll, describe, expect, it } from 'vitest';
import { statementsOf } from '../support/application.js';
import { EDITOR_A, EDITOR_B, newImage, shareApplication } from '../support/scenes.js';
import { Image, Page } from '../support/site.js';

const ROUTINES = `
  CREATE FUNCTION retitle(of_id integer) RETURNS integer LANGUAGE sql
    AS $$ UPDATE image SET caption = caption || '!' WHERE id = of_id RETURNING id $$;
  CREATE PROCEDURE rework(of_id integer) LANGUAGE sql AS $$ SELECT retitle(of_id) $$;
  CREATE VIEW retitled AS SELECT retitle((SELECT max(id) FROM image));
  CREATE TABLE wish (image_id integer);
  CREATE FUNCTION grant_wish() RETURNS trigger LANGUAGE plpgsql
    AS $$ BEGIN PERFORM retitle(NEW.image_id); RETURN NULL; END $$;
  CREATE CONSTRAINT TRIGGER grant_wish AFTER INSERT ON wish INITIALLY DEFERRED
    FOR EACH ROW EXECUTE FUNCTION grant_wish()`;

const wish = (manager: EntityManager, id: number) => manager.query('INSERT INTO wish VALUES ($1)', [id]);
const sending = (text: string) => (id: number) => app.sql(text.replace('ID', String(id)));

async function onOneConnection(...statements: string[]) {
  const runner = app.dataSource.createQueryRunner();
  for (const statement of statements) await runner.query(statement);
  await runner.release();
}

/** Each changes the newest image, whose id it is given. */
const WAYS: Record<string, (id: number) => Promise<unknown>> = {
  'a function in a SELECT': (id) => app.sql('SELECT retitle($1)', [id]),
  'a function with a quoted name': sending('\n select\n"public"."retitle" (ID);\n'),
  'a function after a comment': sending('/* a /* nested */ one */ SELECT retitle /* now */ (ID)'),
  'a function in FROM': sending('(SELECT * FROM retitle(ID))'),
  'a function in a query builder': (id) =>
    app.manager.createQueryBuilder(Image, 'image').select('retitle(image.id)').where({ id }).getRawMany(),
  'a function in a stream': async (id) => {
    const builder = app.manager.createQueryBuilder(Image, 'image').select('retitle(image.id)').where({ id });
    await (await builder.stream()).toArray();
  },
  'a function in a query object': (id) =>
    app.sql({ name: 'q', text: 'SELECT retitle($1)', values: [id] } as never),
  'a view': sending('SELECT * FROM retitled'),
  'a view after a table': sending('SELECT * FROM image i, retitled WHERE i.id = ID'),
  CALL: sending('CALL rework(ID)'),
  DO: sending('DO\n$$BEGIN PERFORM retitle(ID); END$$'),
  WITH: sending('WITH done AS (SELECT retitle(ID)) TABLE done'),
  VALUES: sending('VALUES(retitle(ID))'),
  'EXPLAIN ANALYZE': sending('EXPLAIN ANALYZE SELECT retitle(ID)'),
  'a statement after a SELECT': sending(`SELECT 1; UPDATE image SET caption = 'new' WHERE id = ID`),
  'a statement after a SET': sending(`SET LOCAL jit = off; UPDATE image SET caption = 'new' WHERE id = ID`),
  'a transaction in one text': sending('BEGIN;INSERT INTO wish VALUES (ID);COMMIT'),
  'a deferred trigger with no transaction': (id) => wish(app.manager, id),
  'a deferred trigger at COMMIT': (id) => app.manager.transaction((manager) => wish(manager, id)),
  'a deferred trigger at a COMMIT in SQL': (id) =>
    onOneConnection('begin', `INSERT INTO wish VALUES (${id})`, 'end;'),
  'a deferred trigger at SET CONSTRAINTS': (id) =>
    onOneConnection('BEGIN', `INSERT INTO wish VALUES (${id})`, 'SET CONSTRAINTS ALL IMMEDIATE', 'COMMIT'),
};

@Controller()
class Writing {
  @Post(':way/:id')
  async write(@Param('way') way: string, @Param('id') id: string) {
    await WAYS[way](Number(id));
  }
}

const app = shareApplication({ controllers: [Writing], options: { autoSnapshots: true } });
beforeAll(() => app.sql(ROUTINES));

const lastOf = async (image: Image) => (await app.history.revisions(image)).items[0];
const stateOf = async (image: Image) => (await app.publishing.status(image)).state;

describe.each(Object.entries(WAYS))('a write by %s', (name, write) => {
  it('has its author and its context, and goes live inside writeLive', async () => {
    const image = await newImage(app, 'old');
    await app.authors.run(EDITOR_A, () => write(image.id), { context: 'Typo' });
    expect(await lastOf(image)).toMatchObject({ action: 'MODIFIED', author: EDITOR_A, context: 'Typo' });

    const live = await app.stages.writeLive(() => newImage(app, 'old'));
    await app.stages.writeLive(() => write(live.id));
    expect([(await lastOf(live)).action, await stateOf(live)]).toEqual(['MODIFIED', 'published']);
  });

  it('gets an automatic snapshot', async () => {
    const image = await newImage(app, 'old');
    await request(app.nest.getHttpServer())
      .post(`/${encodeURIComponent(name)}/${image.id}`)
      .expect(201);
    await expect.poll(async () => (await app.history.snapshots(image)).items).toHaveLength(1);
  });
});

describe('a deferred trigger', () => {
  it('acts for the write that has set it off, and not for the code that commits', async () => {
    const image = await app.stages.writeLive(() => newImage(app, 'old'));
    const inDraft = (manager) =>
      app.stages.run('draft', () => app.authors.run(EDITOR_A, () => wish(manager, image.id)));
    await app.authors.run(EDITOR_B, () => app.stages.run('live', () => app.manager.transaction(inDraft)));
    expect([(await lastOf(image)).author, await stateOf(image)]).toEqual([EDITOR_A, 'modified']);
  });

  it('publishes nothing if only some writes of its transaction go live', async () => {
    const image = await app.stages.writeLive(() => newImage(app, 'old'));
    const runner = app.dataSource.createQueryRunner();
    await runner.startTransaction();
    await wish(runner.manager, image.id);
    await app.stages.writeLive(async () => {
      await runner.manager.insert(Image, { caption: 'other' });
      await runner.commitTransaction();
    });
    await runner.release();
    expect(await stateOf(image)).toBe('modified');
  });
});

it('leaves ordinary reads, and a transaction of them, as they are', async () => {
  await app.manager.save(Page, { title: 'page' });
  const read = () =>
    app.manager.transaction(async (manager) => {
      const relations = { blocks: { gallery: { images: true } } };
      await manager.findAndCount(Page, { where: { id: In([1, 2]) }, relations, take: 1 });
      await manager.exists(Page);
      await manager.query('select count(*), max(lower(title)) from page where (id > 0)');
    });
  expect(await statementsOf(app, () => app.authors.run(EDITOR_A, read))).toEqual(
    await statementsOf(app, read),
  );
});

it.each([
  `UPDATE image SET caption = '/*snapshots:{"mode":"live"}*/'`,
  `UPDATE\nimage\nSET\ncaption=$$/*snapshots:{"mode":"live"}*/$$`,
  `UPDATE -- /*snapshots:{"mode":"live"}*/\n image SET caption = 'a'`,
  `/* /*snapshots:{"mode":"live"}*/ */ UPDATE image SET caption = 'b'`,
  `UPDATE image SET caption = 'c' /*snapshots:{"mode":"live"}*/`,
])('takes nothing in %j for a tag, and still finds its own', async (sql) => {
  const image = await app.stages.writeLive(() => newImage(app, 'old'));
  await app.sql(sql);
  expect(await stateOf(image)).toBe('modified');

  await app.manager.update(Image, image.id, { caption: 'old' });
  await app.authors.run(EDITOR_A, () => app.sql(sql));
  expect([(await lastOf(image)).author, await stateOf(image)]).toEqual([EDITOR_A, 'modified']);
});
