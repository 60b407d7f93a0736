import { Owns, ref, SnapshotMigration, Versioned } from 'nestjs-snapshots';
import {
  ChildEntity,
  Column,
  DeleteDateColumn,
  Entity,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  TableInheritance,
} from 'typeorm';
import { describe, expect, it } from 'vitest';
import { boot, moduleDatabase } from '../support/application.js';
import { erase, tablesHolding } from '../support/maintenance.js';
import { asAnotherProgram, countRows, expectRefusal } from '../support/observations.js';
import { begin, EDITOR_A, shareApplication, untilWaiting } from '../support/scenes.js';
import { expected, feedOf, itemsOf, readAll, told } from './support/feed.js';

@Entity()
@Versioned({ staged: false })
class Price {
  @PrimaryColumn('integer') id: number;
  @Column('integer') cents: number;
}

@Entity()
@Versioned({ unstaged: ['stock'], stageDeletes: false })
class Product {
  @PrimaryColumn('integer') id: number;
  @Column('text', { nullable: true }) name: string;
  @Column('integer', { default: 0 }) stock: number;
  @Owns() @ManyToOne(() => Price) price: Price;
}

let lastId = 0;
const newPrice = ({ manager }) => manager.save(manager.create(Price, { id: ++lastId, cents: 1 }));

async function liveProduct(app) {
  const price = await newPrice(app);
  const product = await app.manager.save(app.manager.create(Product, { id: ++lastId, name: 'tea', price }));
  await app.publishing.publish(product);
  return { product, price };
}

describe('with no publish', () => {
  const app = shareApplication({ entities: [Price, Product] });
  const toldOf = async (work) => (await itemsOf(app, work)).map(told);

  it('has each write to an entity that is always live, by any program', async () => {
    const { product, price } = await liveProduct(app);
    let loose: Price;
    const items = await itemsOf(app, async () => {
      loose = await app.authors.run(EDITOR_A, () => newPrice(app));
      await asAnotherProgram(app.url, (client) =>
        client.query(`UPDATE price SET cents = 2 WHERE id = ${price.id}`),
      );
      await app.manager.update(Price, price.id, { cents: 2 });
      await app.manager.delete(Price, loose.id);
    });
    expect(items.map(told)).toEqual([
      expected({ CREATED: [loose] }),
      expected({ MODIFIED: [price] }, product),
      expected({ DELETED: [loose] }),
    ]);
    expect(items.map(({ author }) => author)).toEqual([EDITOR_A, null, null]);
  });

  it('has a delete that is not staged', async () => {
    const { product } = await liveProduct(app);
    expect(await toldOf(() => app.manager.delete(Product, product.id))).toEqual([
      expected({ UNPUBLISHED: [product] }),
    ]);
  });

  it('has the last change of an unstaged column, and a busy counter stores no more', async () => {
    const { product } = await liveProduct(app);
    const draft = await app.manager.save(app.manager.create(Product, { id: ++lastId }));
    const count = () =>
      app.stages.run('live', () => app.manager.increment(Product, { id: product.id }, 'stock', 1));
    const stored = () =>
      Promise.all(
        ['feed_record', 'feed_commit', 'commit'].map((name) => countRows(app, `snapshots.${name}`)),
      );

    expect(await toldOf(count)).toEqual([expected({ MODIFIED: [product] })]);
    const before = await stored();
    expect(await toldOf(() => Promise.all([count(), count(), count()]))).toEqual([
      expected({ MODIFIED: [product] }),
    ]);
    expect(await stored()).toEqual(before);
    expect(await toldOf(() => app.manager.increment(Product, { id: draft.id }, 'stock', 1))).toEqual([]);
  });

  it('is in commit order, and a cursor that is taken meanwhile misses nothing', async () => {
    const start = await feedOf(app).head();
    const slow = await begin(app);
    const first = await newPrice(slow);
    const second = await newPrice(app);
    const { items, next } = await feedOf(app).read({ cursor: start });
    await slow.commit();
    expect([...items, ...(await readAll(app, next))].map(told)).toEqual([
      expected({ CREATED: [second] }),
      expected({ CREATED: [first] }),
    ]);
  });

  it('waits for a transaction that has its place but has not yet committed', async () => {
    const start = await feedOf(app).head();
    const slow = await begin(app);
    const first = await newPrice(slow);
    await slow.manager.query('SET CONSTRAINTS ALL IMMEDIATE');
    const second = await newPrice(app);
    const reading = readAll(app, start);
    await untilWaiting(app);
    await slow.commit();
    expect((await reading).map(told)).toEqual([
      expected({ CREATED: [first] }),
      expected({ CREATED: [second] }),
    ]);
  });

  it('has an owner that was published while the write was still open', async () => {
    const price = await newPrice(app);
    const product = await app.manager.save(app.manager.create(Product, { id: ++lastId, price }));
    const slow = await begin(app);
    await slow.manager.update(Price, price.id, { cents: 5 });
    await app.publishing.publish(product);
    expect(await toldOf(slow.commit)).toEqual([expected({ MODIFIED: [price] }, product)]);
  });
});

describe('what rewrites a table', () => {
  async function migrate(app, change) {
    const migration = new (class extends SnapshotMigration {
      change = change;
    })();
    await app.manager.transaction((manager) => migration.up(manager.queryRunner));
  }

  it('is in the feed with each live record: erasing a field, a migration and a TRUNCATE', async () => {
    const app = await boot({ entities: [Price, Product] });
    const { product, price } = await liveProduct(app);
    await app.manager.save(app.manager.create(Product, { id: ++lastId, name: 'draft' }));
    const toldOf = async (work) => (await itemsOf(app, work)).map(told);
    const change = [expected({ PUBLISHED: [product] })];

    const shout = (operations) => operations.transform('product', { name: 'upper(name)' });
    expect(await toldOf(() => migrate(app, shout))).toEqual(change);
    await app.sql('UPDATE product SET name = NULL');
    expect(await toldOf(() => erase(app).field(Product, 'name'))).toEqual(change);
    expect(await toldOf(() => app.sql('TRUNCATE price CASCADE'))).toEqual([
      expected({ DELETED: [price], UNPUBLISHED: [product] }),
    ]);
  });

  it('has the old owners of what a migration moves, and what it deletes softly', async () => {
    @Entity()
    @Versioned()
    class Shelf {
      @PrimaryColumn('integer') id: number;
      @Owns() @OneToMany('Jar', 'shelf') jars: unknown[];
    }
    @Entity()
    @Versioned()
    class Jar {
      @PrimaryColumn('integer') id: number;
      @ManyToOne(() => Shelf, (shelf) => shelf.jars) shelf: Shelf;
      @DeleteDateColumn() deletedAt: Date;
    }
    const app = await boot({ entities: [Shelf, Jar] });
    await app.stages.writeLive(() =>
      app.sql('INSERT INTO shelf VALUES (1), (2); INSERT INTO jar (id, "shelfId") VALUES (1, 1)'),
    );
    const after = async (values) =>
      (await itemsOf(app, () => migrate(app, (operations) => operations.transform('jar', values)))).map(told);

    expect(await after({ shelfId: '2' })).toMatchObject([{ affected: ['Jar 1', 'Shelf 1', 'Shelf 2'] }]);
    expect(await after({ deletedAt: `'2020-01-01'::timestamp` })).toMatchObject([
      { records: ['PUBLISHED Shelf 1', 'PUBLISHED Shelf 2', 'UNPUBLISHED Jar 1'] },
    ]);
  });

  it('takes the old ids off when a migration gives new ones', async () => {
    const app = await boot({ entities: [Price] });
    await app.manager.save(Price, { id: 1, cents: 1 });
    await migrate(app, (operations) => operations.transform('price', { id: 'id + 100' }));
    expect((await readAll(app)).map((item) => told(item).records)).toEqual([
      ['CREATED Price 1'],
      ['DELETED Price 1', 'MODIFIED Price 101'],
    ]);
  });

  it('has the pending changes that go live when an entity stops being staged', async () => {
    @Entity()
    class Notice {
      @PrimaryColumn('integer') id: number;
    }
    const url = await moduleDatabase();
    const start = (staged) =>
      boot({ url, entities: [Notice], options: { content: [{ entity: Notice, staged }] } });
    const before = await start(true);
    await before.stages.writeLive(() => before.sql('INSERT INTO notice VALUES (1)'));
    await before.sql('UPDATE notice SET id = 2');
    const cursor = await feedOf(before).head();
    await before.close();
    expect((await readAll(await start(false), cursor)).map((item) => told(item).records)).toEqual([
      ['DELETED Notice 1', 'MODIFIED Notice 2'],
    ]);
  });
});

it('keeps an erased key that may be personal only until the subscribers have it', async () => {
  @Entity()
  @Versioned()
  class Member {
    @PrimaryColumn('text') email: string;
  }
  const app = await boot({ entities: [Member] });
  await app.stages.writeLive(() => app.sql(`INSERT INTO member VALUES ('leaver'), ('stayer')`));
  const cursor = await feedOf(app).head();
  const delivered = [];
  let goOn: () => void;
  const mayGoOn = new Promise<void>((resolve) => (goOn = resolve));
  await feedOf(app).subscribe('slow', (item) => mayGoOn.then(() => delivered.push(told(item).records)), {
    cursor,
  });

  await app.manager.delete(Member, 'leaver');
  await erase(app).record(ref(Member, 'leaver'));
  expect(await tablesHolding(app, 'leaver')).toEqual(['snapshots.feed_record']);
  goOn();

  await expect.poll(() => tablesHolding(app, 'leaver'), { timeout: 10_000 }).toEqual([]);
  expect(delivered).toEqual([['UNPUBLISHED Member leaver']]);
  await expectRefusal(() => readAll(app, cursor), 'PRUNED', 'erased');
  expect((await readAll(app)).map((item) => told(item).records)).toEqual([['PUBLISHED Member stayer']]);
});

it('names the subclass that a record was, when it becomes another and when it is erased', async () => {
  @Entity()
  @TableInheritance({ column: { type: 'text', name: 'kind' } })
  @Versioned()
  class Item {
    @PrimaryColumn('integer') id: number;
  }
  @ChildEntity()
  class Book extends Item {}
  @ChildEntity()
  class Toy extends Item {}
  const app = await boot({ entities: [Item, Book, Toy] });
  const records = async () => (await readAll(app)).map((item) => told(item).records);
  await app.stages.writeLive(() => app.sql(`INSERT INTO item (id, kind) VALUES (1, 'Book')`));
  await app.stages.writeLive(() => app.sql(`UPDATE item SET kind = 'Toy'`));
  expect(await records()).toEqual([['PUBLISHED Book 1'], ['PUBLISHED Toy 1', 'UNPUBLISHED Book 1']]);

  await app.sql('DELETE FROM item');
  await erase(app).record(ref(Item, 1));
  expect((await records()).at(-1)).toEqual(['UNPUBLISHED Toy 1']);
});
