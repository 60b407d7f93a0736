import DataLoader from 'dataloader';
import { Owns, ref, Versioned } from 'nestjs-snapshots';
import pg from 'pg';
import { Column, Entity, ManyToOne, OneToMany, PrimaryColumn, PrimaryGeneratedColumn } from 'typeorm';
import { beforeAll, expect, it, onTestFinished } from 'vitest';
import { statementsOf } from '../support/application.js';
import { shareApplication } from '../support/scenes.js';

@Entity()
@Versioned()
class Shelf {
  @PrimaryColumn('integer') id: number;
  @Owns() @OneToMany(() => Item, (item) => item.shelf) items: Item[];
}

@Entity()
@Versioned()
class Item {
  @PrimaryGeneratedColumn('uuid') id: string;
  @Column('integer') place: number;
  @ManyToOne(() => Shelf, (shelf) => shelf.items) shelf: unknown;
}

@Entity()
class Tally {
  @PrimaryColumn('integer') items: number;
}

const app = shareApplication({ entities: [Shelf, Item, Tally] });
const [SMALL, LARGE] = [3, 400];
const previews = new Map<number, { preview: string }>();

beforeAll(async () => {
  for (const size of [SMALL, LARGE]) {
    await app.manager.insert(Shelf, { id: size });
    await app.sql(`INSERT INTO item (place, "shelfId") SELECT generate_series(1, $1), $1`, [size]);
    previews.set(size, { preview: (await app.previews.create({ record: ref(Shelf, size) })).token });
  }
});

const inPreview = <Result>(size: number, work: () => Result) => app.stages.run(previews.get(size), work);
const COUNT = 'SELECT count(*)::int AS count FROM';
const countOf = async (rows) => (await rows)[0].count;
const items = () => app.manager.createQueryBuilder(Item, 'item');

/** Each gives the number of items. */
const READS: Record<string, () => Promise<number>> = {
  'a page with a join': async () =>
    (await app.manager.findAndCount(Item, { relations: { shelf: true }, skip: 1, take: 1 }))[1],
  'raw SQL': () => countOf(app.sql(`${COUNT} item;`)),
  'raw SQL with parameters': () =>
    countOf(app.sql(`${COUNT} item WHERE place > $1`, Object.freeze([0]) as never)),
  'a name from tableName': () => countOf(app.sql(`${COUNT} ${app.stages.tableName(Item)} item`)),
  'the text of a query builder, inside other SQL': () => {
    const [sql, parameters] = items().where('item.place > :least', { least: 0 }).getQueryAndParameters();
    return countOf(app.sql(`${COUNT} (${sql}) found WHERE $2 = 1`, [...parameters, 1]));
  },
  'a write to another table': async () => {
    await app.sql('DELETE FROM tally');
    return countOf(app.sql(`INSERT INTO tally ${COUNT} item RETURNING items AS count`));
  },
  'SELECT INTO': () =>
    app.manager.transaction(async (manager) => {
      await manager.query('SELECT id INTO TEMPORARY chosen FROM item');
      return countOf(manager.query(`${COUNT} chosen`)).finally(() => manager.query('DROP TABLE chosen'));
    }),
  'a cursor in a read-only transaction': () =>
    app.manager.transaction(async (manager) => {
      await manager.query('SET TRANSACTION READ ONLY');
      await manager.query(`DECLARE counted CURSOR FOR ${COUNT} item`);
      return countOf(manager.query('FETCH ALL FROM counted'));
    }),
};

it.each(Object.keys(READS))('sends a text that does not grow with the preview, for %s', async (name) => {
  const lengthsAt = async (size: number) => {
    const read = async () => expect(await READS[name]()).toBe(size);
    const sent = await inPreview(size, () => statementsOf(app, read));
    return sent.map((sql) => sql.length);
  };
  expect(await lengthsAt(LARGE)).toEqual(await lengthsAt(SMALL));
});

it('streams a preview', async () => {
  const runner = app.dataSource.createQueryRunner();
  onTestFinished(() => runner.release());
  const stream = await inPreview(LARGE, () => runner.stream('SELECT FROM item WHERE place > $1', [1]));
  expect(await stream.toArray()).toHaveLength(LARGE - 1);
});

it('reads a preview in SQL that cannot have parameters', async () => {
  const copied = await inPreview(LARGE, () =>
    app.manager.transaction(async (manager) => {
      await manager.query('SELECT 1; CREATE TEMPORARY TABLE copied ON COMMIT DROP AS SELECT * FROM item');
      return countOf(manager.query(`${COUNT} copied`));
    }),
  );
  expect(copied).toBe(LARGE);
});

it('never takes the keys for a parameter that the application has left out', async () => {
  const read = () => app.sql('SELECT $1::text FROM item');
  await expect(inPreview(SMALL, read)).rejects.toThrow('there is no parameter $1');
});

it('gives names that keep their preview in another preview, in a string and in another client', async () => {
  const [small, large] = [
    await inPreview(SMALL, () => app.stages.tableName(Item)),
    await inPreview(LARGE, () => app.stages.tableName(Item)),
  ];
  const both = (name: string) => `SELECT (${COUNT} ${name} named) AS named, (${COUNT} item) AS plain`;
  expect(await inPreview(SMALL, () => app.sql(both(large)))).toEqual([{ named: LARGE, plain: SMALL }]);
  expect(await inPreview(LARGE, () => app.sql(both(small)))).toEqual([{ named: SMALL, plain: LARGE }]);
  expect(await app.sql(both(small))).toEqual([{ named: SMALL, plain: SMALL + LARGE }]);
  expect(await inPreview(SMALL, () => app.sql(`SELECT $$${small}$$ AS name FROM item LIMIT 1`))).toEqual([
    { name: small },
  ]);

  const client = new pg.Client(app.url);
  await client.connect();
  onTestFinished(() => client.end());
  expect((await client.query(await inPreview(LARGE, () => items().getSql()))).rowCount).toBe(LARGE);
});

it('keeps the batches of a loader with no cache apart, each at its preview', async () => {
  const batches: number[] = [];
  const count = async (keys: readonly number[]) => {
    batches.push(keys.length);
    return Array(keys.length).fill(await app.manager.count(Item));
  };
  const loader = new DataLoader<number, number>(count, { cache: false });
  const loadAt = (size: number) => inPreview(size, () => app.stages.bind((key: number) => loader.load(key)));
  const [small, large] = [await loadAt(SMALL), await loadAt(LARGE)];

  for (let round = 0; round < 2; round++)
    expect(await Promise.all([small(1), large(1), small(2)])).toEqual([SMALL, LARGE, SMALL]);
  expect(batches).toEqual([2, 1, 2, 1]);
});

it('keeps the keys out of an error', async () => {
  const error = await inPreview(LARGE, () => app.sql('SELECT 1 / (place - 1) FROM item')).catch((e) => e);
  expect(error.message).toBe('division by zero');
  expect(JSON.stringify(error).length).toBeLessThan(1000);
});
