import { ref } from 'nestjs-snapshots';
import { EntitySchema } from 'typeorm';
import { expect, it } from 'vitest';
import { boot, moduleDatabase } from '../support/application.js';
import { revisionsOf } from '../support/observations.js';

const COLUMNS = {
  id: { type: 'integer', primary: true },
  rank: { type: 'integer', nullable: true },
  note: { type: 'text', nullable: true },
  side: { type: 'enum', enum: ['left', 'right'], default: 'left' },
};

function setupWith(url: string, columns: object, synchronize = true, options = {}) {
  const entity = new EntitySchema({ name: 'Card', columns: columns as never });
  return {
    url,
    entities: [entity],
    options: { content: [{ entity, ...options }] },
    typeorm: { synchronize },
  };
}

async function publishedCard() {
  const app = await boot(setupWith(await moduleDatabase(), COLUMNS));
  await app.sql(`INSERT INTO card (id, rank, note) VALUES (1, 1, 'a')`);
  await app.publishing.publish(card);
  return app;
}

const card = ref('Card', 1);
const live = (app) => app.stages.run('live', () => app.manager.findOneBy('Card', { id: 1 }));

it('lets columns be retyped, added, dropped and re-added, captures each write, and keeps live readable', async () => {
  const first = await publishedCard();
  for (const statement of [
    'ALTER TABLE card ALTER rank TYPE text',
    `UPDATE card SET rank = 'high'`,
    'ALTER TABLE card ADD size integer NOT NULL DEFAULT 5',
    'UPDATE card SET size = 6',
    'ALTER TABLE card DROP note',
    'ALTER TABLE card ADD note text',
    `UPDATE card SET note = 'b'`,
    `ALTER TYPE card_side_enum ADD VALUE 'top'`,
    `UPDATE card SET side = 'top'`,
  ]) {
    await first.sql(statement);
    expect(await live(first)).toEqual({ id: 1, rank: 1, note: 'a', side: 'left' });
  }
  const columns = {
    ...COLUMNS,
    rank: { type: 'text' },
    size: { type: 'integer' },
    side: { type: 'enum', enum: ['left', 'right', 'top'] },
  };
  const app = await boot(setupWith(first.url, columns, false));

  const { items } = await app.history.revisions(card);
  expect(items.reverse().map(({ data }) => [data.rank, data.size, data.note, data.side])).toEqual([
    ['1', 6, 'a', 'left'],
    ['high', 6, 'a', 'left'],
    ['high', 6, 'a', 'left'],
    ['high', 6, 'b', 'left'],
    ['high', 6, 'b', 'top'],
  ]);
  expect(await live(app)).toEqual({ id: 1, rank: '1', note: 'a', side: 'left', size: 6 });
  await app.publishing.publish(card);
  expect(await live(app)).toEqual({ id: 1, rank: 'high', note: 'b', side: 'top', size: 6 });
});

it("does not block TypeORM's enum migration, and keeps a dropped label readable", async () => {
  const first = await publishedCard();
  await first.sql(`UPDATE card SET side = 'right'`);
  const side = { type: 'enum', enum: ['right', 'top'], default: 'top' };
  const app = await boot(setupWith(first.url, { ...COLUMNS, side }));
  await app.sql(`UPDATE card SET side = 'top'`);

  expect(await revisionsOf(app, card, 'side')).toEqual(['CREATED left', 'MODIFIED right', 'MODIFIED top']);
  expect((await live(app)).side).toBe('left');
});

it('does not take a new column for a change of content', async () => {
  const first = await publishedCard();
  const app = await boot(setupWith(first.url, { ...COLUMNS, size: { type: 'integer', default: 5 } }));

  expect(await revisionsOf(app, card, 'size')).toEqual(['CREATED 5']);
  expect((await app.publishing.status(card)).state).toBe('published');
});

it('follows a renamed column and a renamed table', async () => {
  const first = await publishedCard();
  await first.sql('ALTER TABLE card RENAME note TO remark; ALTER TABLE card RENAME TO tile');
  const { note, ...kept } = COLUMNS;
  const entity = new EntitySchema({
    name: 'Card',
    tableName: 'tile',
    columns: { ...kept, remark: note } as never,
  });
  const app = await boot({
    url: first.url,
    entities: [entity],
    options: { content: [{ entity }] },
    typeorm: { synchronize: false },
  });

  expect(await revisionsOf(app, card, 'remark')).toEqual(['CREATED a']);
  expect((await live(app)).remark).toBe('a');
});

it('hides a column from the boot on which it is excluded', async () => {
  const first = await publishedCard();
  const app = await boot(setupWith(first.url, COLUMNS, true, { exclude: ['note'] }));
  await app.sql(`UPDATE card SET note = 'b'`);

  expect(await revisionsOf(app, card, 'note')).toEqual(['CREATED null']);
  expect((await live(app)).note).toBeNull();
  expect((await app.publishing.status(card)).state).toBe('published');
});

it('follows a foreign key that a plain migration added with a default, also on live', async () => {
  const first = await publishedCard();
  await first.sql(`UPDATE card SET note = 'b'`);
  await first.sql('CREATE TABLE deck (id integer PRIMARY KEY); INSERT INTO deck VALUES (1)');
  await first.sql('ALTER TABLE card ADD "deckId" integer NOT NULL DEFAULT 1 REFERENCES deck');
  const Card = new EntitySchema({
    name: 'Card',
    columns: COLUMNS,
    relations: { deck: { type: 'many-to-one', target: 'Deck', inverseSide: 'cards' } },
  } as never);
  const Deck = new EntitySchema({
    name: 'Deck',
    columns: { id: COLUMNS.id },
    relations: { cards: { type: 'one-to-many', target: 'Card', inverseSide: 'deck' } },
  } as never);
  const content = [{ entity: Card }, { entity: Deck, owns: ['cards'] }];
  const app = await boot({
    url: first.url,
    entities: [Card, Deck],
    options: { content, baseline: 'published' },
    typeorm: { synchronize: false },
  });

  expect(await app.history.getAtSnapshot(ref(Deck, 1), 'live')).toMatchObject({ cards: [{ note: 'a' }] });
  expect(await app.history.getAtSnapshot(ref(Deck, 1), 'draft')).toMatchObject({ cards: [{ note: 'b' }] });
});
