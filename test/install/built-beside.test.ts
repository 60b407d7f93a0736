import { ref, Versioned } from 'nestjs-snapshots';
import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';
import { describe, expect, it, vi } from 'vitest';
import { type Application, boot, type Setup } from '../support/application.js';
import { doctor } from '../support/maintenance.js';
import { logged } from '../support/observations.js';
import { begin, mark, outline, statesOf } from '../support/scenes.js';
import { Product, SHOP } from '../support/shop.js';
import { Block, Page } from '../support/site.js';
import { addPages } from '../support/work.js';
import { KINDS, NamedTree, treeEntity } from '../trees/support/trees.js';

const at = (app: Application, point, sql: string) => app.stages.run(point, () => app.sql(sql));

/** Boots a second instance. `meanwhile` runs after it has built live, while a reader keeps it from swapping that in. */
async function deployAround(
  old: Application,
  table: string,
  meanwhile: () => Promise<unknown>,
  { builds = 1, ...setup }: Setup & { builds?: number } = {},
) {
  const reader = await begin(old);
  await old.stages.run('live', () => reader.manager.query(`SELECT FROM ${table}`));
  const lines = logged('log');
  const booting = boot({ url: old.url, typeorm: { synchronize: false }, ...setup });
  await vi.waitFor(() => expect(lines.join()).toMatch(/beside the table.*Waiting/), 10_000);
  await meanwhile();
  await reader.commit();
  const app = await booting;
  expect(lines.filter((line) => line.includes('anew'))).toHaveLength(builds);
  return app;
}

describe('a column that has an index', () => {
  /** Three published pages. The first and the last have their id as their code. */
  async function running() {
    const first = await boot();
    await addPages(first, 3);
    await first.sql(`ALTER TABLE page ADD code integer; CREATE INDEX ON page (code);
      UPDATE page SET code = id WHERE id <> 2`);
    const old = await boot({ url: first.url, typeorm: { synchronize: false } });
    await old.publishing.publish([1, 2, 3].map((id) => ref(Page, id)));
    return old;
  }

  const idsWhere = async (app: Application, point, condition: string) =>
    (await at(app, point, `SELECT id FROM page WHERE ${condition} ORDER BY id`)).map(({ id }) => id);

  it.each([
    { change: 'gets another type', sql: 'ALTER TABLE page ALTER code TYPE bigint' },
    { change: 'is renamed', sql: 'ALTER TABLE page RENAME code TO a_code', column: 'a_code' },
    {
      change: 'is filled',
      sql: 'UPDATE page SET code = 2 WHERE code IS NULL; ALTER TABLE page ALTER code SET NOT NULL',
      filled: [2],
    },
    {
      change: 'gets other values with its type',
      sql: 'ALTER TABLE page ALTER code TYPE bigint USING coalesce(code, 2)',
      filled: [2],
    },
  ])(
    '$change, and finds the rows that were written meanwhile',
    async ({ sql, column = 'code', filled = [] }) => {
      const old = await running();
      const before = await mark(old);
      await old.sql(sql);

      let during;
      const meanwhile = async () => {
        await old.sql(`UPDATE page SET ${column} = 7 WHERE id = 1`);
        during = await mark(old);
        await old.sql(`UPDATE page SET ${column} = 8 WHERE id = 1; DELETE FROM page WHERE id = 3;
        INSERT INTO page (title, ${column}) VALUES ('New', 9)`);
        await old.publishing.publish([ref(Page, 1), ref(Page, 4)]);
      };
      const app = await deployAround(old, 'page', meanwhile);

      const after = await mark(app);
      expect(await idsWhere(app, before, `${column} IN (1, 3)`)).toEqual([1, 3]);
      expect(await idsWhere(app, during, `${column} = 7`)).toEqual([1]);
      expect(await idsWhere(app, after, `${column} IN (3, 8, 9)`)).toEqual([1, 4]);
      expect(await idsWhere(app, after, `${column} = 2`)).toEqual(filled);
      expect(await idsWhere(app, 'live', `${column} IN (3, 8, 9)`)).toEqual([1, 3, 4]);
      await app.publishing.revertToLive(ref(Page, 3));
      expect(await idsWhere(app, 'draft', `${column} = 3`)).toEqual([3]);
      expect(await doctor(app).check()).toEqual([]);
    },
  );

  it('finds a value that was written meanwhile and did not fit the old type', async () => {
    const old = await running();
    await old.sql('ALTER TABLE page ALTER code TYPE bigint');
    const write = () => old.sql('UPDATE page SET code = 5000000000 WHERE id = 2');
    const app = await deployAround(old, 'page', write, { builds: 2 });
    expect(await idsWhere(app, await mark(app), 'code = 5000000000')).toEqual([2]);
    expect(await doctor(app).check()).toEqual([]);
  });
});

it.each([
  [
    'get another type',
    'ALTER TABLE page ALTER id TYPE bigint; ALTER TABLE block ALTER "pageId" TYPE bigint',
    2,
  ],
  [
    'become text',
    `DO $$ BEGIN EXECUTE (SELECT format('ALTER TABLE block DROP CONSTRAINT %I', conname)
       FROM pg_constraint WHERE confrelid = 'page'::regclass); END $$;
     ALTER TABLE page ALTER id TYPE text; ALTER TABLE block ALTER "pageId" TYPE text`,
    2,
  ],
  [
    'are filled',
    'UPDATE block SET "pageId" = 1 WHERE id = 3; ALTER TABLE block ALTER "pageId" SET NOT NULL',
    1,
  ],
])(
  'follows the moves of meanwhile when the columns of an ownership %s',
  async (change, migration, builds) => {
    const old = await boot();
    await old.sql(`INSERT INTO page (title) VALUES ('one'), ('two');
    INSERT INTO block (text, position, "pageId") VALUES ('stays', 1, 1), ('moves', 2, 1), ('loose', 3, NULL)`);
    await old.publishing.publish([ref(Page, 1), ref(Page, 2), ref(Block, 3)]);
    await old.sql(migration);

    const meanwhile = async () => {
      await old.sql(`UPDATE block SET "pageId" = '2' WHERE id = 2`);
      await old.publishing.publish(ref(Page, 2));
      await old.sql(`INSERT INTO block (text, position, "pageId") VALUES ('new', 4, '2')`);
    };
    const app = await deployAround(old, 'block', meanwhile, { builds });
    expect(await outline(app, { id: 1 }, 'live')).toBe(
      change === 'are filled' ? 'one: stays, loose' : 'one: stays',
    );
    expect(await outline(app, { id: 2 }, 'live')).toBe('two: moves');
    expect(await outline(app, { id: 2 }, await mark(app))).toBe('two: moves, new');
    expect(await statesOf(app, ref(Page, 1), ref(Page, 2))).toEqual(['published', 'modified']);
    expect(await doctor(app).check()).toEqual([]);
  },
);

it.each(KINDS)('keeps a %s whole, with the moves and edits that are published meanwhile', async (kind) => {
  const entity = treeEntity(kind, false);
  const old = await boot({ entities: [entity] });
  const tree = await new NamedTree(old, entity).plant('root[a[x[y]] b[gone] c[z]]');
  await tree.publishAll();
  await old.sql('ALTER TABLE topic ALTER name TYPE varchar(50)');

  const meanwhile = async () => {
    await tree.move('x', 'b');
    await tree.add('new', 'y');
    await tree.remove('gone');
    await tree.move('c', 'a');
    await tree.edit('z', 'edited under a move that is not published');
    await old.publishing.publish(tree.refs('x', 'new', 'gone', 'z'));
  };
  tree.app = await deployAround(old, 'topic', meanwhile, { entities: [entity] });
  expect(await tree.outline('live')).toBe('root[a b[x[y[new]]] c[z]]');
  expect(await doctor(tree.app).check()).toEqual([]);
});

it('keeps the unstaged values from before it and from meanwhile', async () => {
  const old = await boot({ entities: SHOP });
  await old.sql(`INSERT INTO product (title) SELECT 'Product ' || n FROM generate_series(1, 200) n`);
  await old.publishing.publish([1, 2, 3, 4, 5].map((id) => ref(Product, id)));
  // While it is open, every later write may be one that the boot has not seen.
  await (await begin(old)).manager.query('INSERT INTO cart DEFAULT VALUES');
  await old.sql(`UPDATE product SET views = id; UPDATE product SET title = 'Pending' WHERE id = 4;
    ALTER TABLE product ALTER title TYPE varchar(50)`);
  await old.sql('UPDATE product SET views = 44 WHERE id = 4');

  const meanwhile = async () => {
    await old.sql(`UPDATE product SET views = 20 WHERE id = 2; UPDATE product SET views = 30 WHERE id = 3;
      DELETE FROM product WHERE id = 3`);
    await old.publishing.publish(ref(Product, 4));
  };
  const app = await deployAround(old, 'product', meanwhile, { entities: SHOP });
  const live = await at(app, 'live', 'SELECT views FROM product ORDER BY id');
  expect(live.map(({ views }) => views)).toEqual([1, 20, 30, 44, 5]);
  expect(await doctor(app).check()).toEqual([]);
});

it.each([
  ['before it', 1],
  ['meanwhile', 2],
])('keeps unique unstaged values that change places %s', async (when, builds) => {
  @Entity('card')
  @Versioned({ unstaged: ['place'] })
  class Card {
    @PrimaryGeneratedColumn() id: number;
    @Column('integer', { unique: true }) place: number;
    @Column('integer', { default: 0 }) size: number;
  }
  const old = await boot({ entities: [Card] });
  await old.sql('INSERT INTO card (place) VALUES (1), (2)');
  await old.publishing.publish([ref(Card, 1), ref(Card, 2)]);
  const swap = () =>
    old.sql(`UPDATE card SET place = 9 WHERE id = 1; UPDATE card SET place = 1 WHERE id = 2;
      UPDATE card SET place = 2 WHERE id = 1`);
  if (when === 'before it') await swap();
  await old.sql('ALTER TABLE card ALTER size TYPE bigint');

  const meanwhile = async () => when === 'meanwhile' && swap();
  const app = await deployAround(old, 'card', meanwhile, { entities: [Card], builds });
  expect(await at(app, 'live', 'SELECT place FROM card ORDER BY id')).toEqual([{ place: 2 }, { place: 1 }]);
  expect(await doctor(app).check()).toEqual([]);
});
