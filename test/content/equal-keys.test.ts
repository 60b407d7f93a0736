import { ref } from 'nestjs-snapshots';
import { EntitySchema } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { bootAdmin } from '../admin/support/admin.js';
import { boot, moduleDatabase } from '../support/application.js';
import { doctor } from '../support/maintenance.js';
import { asAnotherProgram, expectRefusal } from '../support/observations.js';
import { listed, mark, statesOf, told } from '../support/scenes.js';

const title = { type: 'text' };

/** Shelves own books, by a foreign key, and tags, by a join table. `key` and `foreignKey` are SQL types. */
async function library(entityType: string, key: string, foreignKey: string) {
  const url = await moduleDatabase();
  await asAnotherProgram(url, (client) =>
    client.query(`
      CREATE EXTENSION citext;
      CREATE COLLATION any_case (provider = icu, locale = '@colStrength=secondary', deterministic = false);
      CREATE TABLE shelf (id ${key} PRIMARY KEY, title text);
      CREATE TABLE tag (id ${key} PRIMARY KEY, title text);
      CREATE TABLE book (id integer PRIMARY KEY, title text, "shelfId" ${foreignKey} REFERENCES shelf);
      CREATE TABLE shelf_tags_tag (
        "shelfId" ${foreignKey} REFERENCES shelf, "tagId" ${foreignKey} REFERENCES tag, PRIMARY KEY ("shelfId", "tagId"))`),
  );
  const id = { type: entityType, primary: true };
  const [Shelf, Book, Tag] = [
    {
      name: 'Shelf',
      columns: { id, title },
      relations: {
        books: { type: 'one-to-many', target: 'Book', inverseSide: 'shelf' },
        tags: { type: 'many-to-many', target: 'Tag', joinTable: true },
      },
    },
    {
      name: 'Book',
      columns: { id: { type: 'integer', primary: true }, title },
      relations: { shelf: { type: 'many-to-one', target: 'Shelf', inverseSide: 'books' } },
    },
    { name: 'Tag', columns: { id, title } },
  ].map((options) => new EntitySchema<object>(options as never));
  const content = [{ entity: Shelf, owns: ['books', 'tags'] }, { entity: Book }, { entity: Tag }];
  return boot({ url, entities: [Shelf, Book, Tag], options: { content }, typeorm: { synchronize: false } });
}

const UUID = 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11';

it.each([
  ['citext', 'citext', 'citext', 'Home', 'hOME'],
  ['text', 'text COLLATE any_case', 'text COLLATE any_case', 'Home', 'hOME'],
  ['numeric', 'numeric', 'numeric', '1.0', '1.00'],
  ['numeric', 'numeric(5, 2)', 'integer', '1.00', '1'],
  ['double precision', 'float8', 'float8', '1000', '1e3'],
  ['character', 'char(5)', 'varchar', 'ab', 'ab '],
  ['character', 'char(5)', 'char(8)', 'ab', 'ab '],
  ['uuid', 'uuid', 'uuid', UUID, `{${UUID.toUpperCase().replaceAll('-', '')}}`],
  ['integer', 'integer', 'bigint', '7', '07'],
  ['inet', 'inet', 'inet', '10.0.0.1', '10.0.0.1/32'],
  ['interval', 'interval', 'interval', '1 day', '24 hours'],
  [
    'timestamptz',
    'timestamptz',
    'timestamptz',
    '2022-04-04 10:51:07.496123+00',
    '2022-04-04T12:51:07.496123+02:00',
  ],
  ['timestamp', 'timestamp', 'date', '2022-04-04 00:00:00', '2022-04-04 00:00:00'],
])(
  'ids and ownership go by value: %s, a key of %s and a foreign key of %s',
  async (type, key, foreignKey, stored, other) => {
    const app = await library(type, key, foreignKey);
    await app.sql(`
    INSERT INTO shelf VALUES ('${stored}', 'shelf');
    INSERT INTO tag VALUES ('${stored}', 'tag');
    INSERT INTO book VALUES (1, 'book', '${other}');
    INSERT INTO shelf_tags_tag VALUES ('${other}', '${other}')`);
    const shelf = ref('Shelf', other);
    const graph = { title: 'shelf', books: [{ title: 'book' }], tags: [{ title: 'tag' }] };

    const { snapshot } = await app.publishing.publish(shelf);
    expect(await app.history.getAtSnapshot(shelf, 'live')).toMatchObject(graph);
    expect(await statesOf(app, ref('Shelf', snapshot.origin.id), ref('Book', 1))).toEqual([
      'published',
      'published',
    ]);

    await app.sql(`UPDATE book SET title = 'edited'; DELETE FROM shelf_tags_tag`);
    expect(told(await app.publishing.getActivityFeed(shelf))).toEqual(['MODIFIED edited', 'REMOVED tag']);
    await app.dispatcher.trigger('formSubmitted.save', { record: ref('Book', 1) });
    expect((await app.history.snapshots(shelf)).items).toHaveLength(2);

    await app.sql('DELETE FROM book; DELETE FROM shelf');
    await app.history.rollback(shelf, { snapshot: snapshot.id });
    expect(await app.history.getAtSnapshot(shelf, 'draft')).toMatchObject(graph);
    expect(await statesOf(app, shelf)).toEqual(['published']);
    expect(await doctor(app).check()).toEqual([]);
  },
);

it('keeps a record with its owner when its foreign key is respelt', async () => {
  const app = await library('citext', 'citext', 'citext');
  await app.sql(`INSERT INTO shelf VALUES ('home', 'shelf'); INSERT INTO book VALUES (1, 'book', 'HOME')`);
  const shelf = ref('Shelf', 'Home');
  await app.publishing.publish(shelf);
  await app.sql(`UPDATE book SET "shelfId" = 'hoME'`);

  expect(listed(await app.publishing.getPublishableObjects(shelf))).toEqual(['MODIFIED book']);
  await app.publishing.publish(shelf);
  expect(await app.history.getAtSnapshot(shelf, 'live')).toMatchObject({ books: [{ title: 'book' }] });
});

it('publishes an owner whose key is too large for the foreign keys that refer to it', async () => {
  const app = await library('bigint', 'bigint', 'smallint');
  await app.sql(`INSERT INTO shelf VALUES (9007199254740993, 'shelf')`);
  await app.publishing.publish(ref('Shelf', '9007199254740993'));
  expect(await statesOf(app, ref('Shelf', 9007199254740993n))).toEqual(['published']);
});

it('finds no record for an id that is no value of the type, or only begins like a key', async () => {
  const app = await library('numeric', 'numeric', 'numeric');
  await app.sql(`INSERT INTO shelf VALUES (1.0, 'shelf')`);
  for (const id of ['one', '1.0000000000000000001']) {
    await expectRefusal(() => app.publishing.status(ref('Shelf', id)), 'NOT_FOUND', 'Shelf');
  }
});

it('gives a record one address on the history page, so that no other spelling gets past authorize', async () => {
  const entity = new EntitySchema<object>({
    name: 'Shelf',
    columns: { id: { type: 'citext', primary: true } },
  });
  const app = await bootAdmin('Express', {
    entities: [entity],
    options: { content: [{ entity }] },
    admin: { authorize: ({ record }) => record?.id !== 'secret' },
  });
  await app.sql(`INSERT INTO shelf VALUES ('secret')`);

  expect((await app.post('record/publish?type=Shelf&id=secret', {})).status).toBe(403);
  expect((await app.post('record/publish?type=Shelf&id=SECRET', {})).status).toBe(404);
  expect(await statesOf(app, ref('Shelf', 'SECRET'))).toEqual(['draft']);
});

describe.each(['timestamptz', 'timestamp'])('a %s key with microseconds', (type) => {
  class Payment {
    id: number;
    paidAt: Date;
    title: string;
  }
  const entity = new EntitySchema<Payment>({
    name: 'Payment',
    target: Payment,
    columns: { id: { type: 'integer', primary: true }, paidAt: { type, primary: true }, title } as never,
  });

  async function payments(...fractions: string[]) {
    const app = await boot({ entities: [entity], options: { content: [{ entity }] } });
    for (const fraction of fractions) {
      await app.sql(`INSERT INTO payment VALUES (1, '2022-04-04 10:51:07.${fraction}+00', '${fraction}')`);
    }
    return app;
  }

  it('is found by the loaded entity, and by the id that the module gave, also after JSON', async () => {
    const app = await payments('496123');
    const [loaded] = await app.manager.find(Payment);
    const { snapshot } = await app.publishing.publish(loaded);
    await app.sql(`UPDATE payment SET title = 'edited'`);

    const given = ref(Payment, JSON.parse(JSON.stringify(snapshot.origin.id)));
    const byDate = ref(Payment, { id: 1, paidAt: loaded.paidAt });
    expect(await statesOf(app, loaded, given, byDate)).toEqual(['modified', 'modified', 'modified']);
    await app.publishing.revertToLive(given);
    expect(await app.history.getAtSnapshot(given, await mark(app))).toMatchObject({ title: '496123' });
  });

  it('is told from the others of its millisecond, and an entity that could be any is refused', async () => {
    const app = await payments('496', '496123', '4965');
    const loaded = await app.manager.find(Payment);
    await expectRefusal(() => app.publishing.publish(loaded[0]), 'INVALID_ARGUMENT', 'microseconds');

    await app.sql('DELETE FROM payment');
    const { items } = await app.history.deleted(Payment);
    expect(items).toHaveLength(3);
    for (const { id, title } of items) {
      expect((await app.history.revisions(ref(Payment, id))).items[0].data.title).toBe(title);
    }
  });
});
