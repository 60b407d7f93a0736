import { EntitySchema, MoreThan } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { migrator } from '../migration/migrator.js';
import { type Application, boot } from '../support/application.js';
import { doctor, versionsOf } from '../support/maintenance.js';
import { asAnotherProgram, expectRefusal } from '../support/observations.js';
import { begin, mark, statesOf, untilWaiting } from '../support/scenes.js';
import { openShop, PRODUCT, Product, SHOP } from '../support/shop.js';

const onLive = <Result>(app: Application, work: () => Promise<Result>) => app.stages.run('live', work);
const view = (app: Application, count = 1) =>
  onLive(app, () => app.manager.increment(Product, { id: 1 }, 'views', count));
const at = (app: Application, point) =>
  app.stages.run(point, () => app.manager.findOneBy(Product, { id: 1 }));
const views = async (app: Application) => [(await at(app, 'draft'))?.views, (await at(app, 'live'))?.views];

describe('an unstaged column', () => {
  it('is written from live, has one value, and makes no revision and no pending change', async () => {
    const app = await openShop();
    await Promise.all([1, 2, 3, 4, 5].map(() => view(app)));
    expect(await views(app)).toEqual([5, 5]);
    expect(await statesOf(app, PRODUCT)).toEqual(['published']);
    expect(await versionsOf(app, PRODUCT)).toEqual([1]);
    expect(await doctor(app).check()).toEqual([]);
  });

  it('is written by save, and takes no pending edit to live or from the draft', async () => {
    const app = await openShop();
    await app.manager.update(Product, 1, { title: 'DRAFT' });
    await onLive(app, async () => app.manager.save(Object.assign(await at(app, 'live'), { views: 7 })));
    expect([await at(app, 'draft'), await at(app, 'live')]).toMatchObject([
      { title: 'DRAFT', views: 7 },
      { title: 'public', views: 7 },
    ]);
  });

  it('finds its rows by their live values, and returns those', async () => {
    const app = await openShop();
    await app.sql("UPDATE product SET title = 'DRAFT'; INSERT INTO product (title) VALUES ('DRAFT')");
    const update = (title: string) =>
      onLive(app, () =>
        app.manager
          .createQueryBuilder()
          .update(Product)
          .set({ views: 3 })
          .where({ title })
          .returning('title, views')
          .execute(),
      );
    expect((await update('DRAFT')).raw).toEqual([]);
    expect((await update('public')).raw).toEqual([{ title: 'public', views: 3 }]);
  });

  it('can be locked and then written, while another write waits', async () => {
    const app = await openShop();
    await app.manager.update(Product, 1, { title: 'DRAFT' });
    const lock = ({ manager }) =>
      onLive(app, () => manager.findOne(Product, { where: { id: 1 }, lock: { mode: 'pessimistic_write' } }));
    const [first, second] = [await begin(app), await begin(app)];
    await lock(first);
    const [waitingWrite, waitingLock] = [view(app, 10), untilWaiting(app).then(() => lock(second))];
    await untilWaiting(app, 2);
    await onLive(app, () => first.manager.increment(Product, { id: 1 }, 'views', 1));
    await first.commit();
    expect(await waitingLock).toMatchObject({ title: 'public', views: expect.toBeOneOf([1, 11]) });
    await second.commit();
    await waitingWrite;
    expect(await views(app)).toEqual([11, 11]);
  });

  it('does not open other columns, or the past, to writes', async () => {
    const app = await openShop();
    const both = () => onLive(app, () => app.manager.update(Product, 1, { views: 1, title: 'written' }));
    const inThePast = async () =>
      app.stages.run(await mark(app), () => app.manager.update(Product, 1, { views: 1 }));
    for (const write of [both, inThePast]) await expectRefusal(write, 'READ_ONLY_STAGE', 'Product');
    expect(await views(app)).toEqual([0, 0]);
  });

  it('follows a write in the draft, also by another program', async () => {
    const app = await openShop();
    await asAnotherProgram(app.url, (client) => client.query('UPDATE product SET views = 9'));
    expect(await views(app)).toEqual([9, 9]);
  });

  it('keeps its value through a publish, a rollback, a release and a restore', async () => {
    const app = await openShop();
    const start = await mark(app);
    await app.releases.create({ number: '1.0.0' });
    await app.manager.update(Product, 1, { title: 'second' });
    const steps = [
      () => app.publishing.publish(PRODUCT),
      () => app.history.rollback(PRODUCT, start),
      () => app.releases.restore('1.0.0', { to: 'live' }),
      () => app.publishing.unpublish(PRODUCT).then(() => app.publishing.publish(PRODUCT)),
      () => app.manager.delete(Product, 1).then(() => app.history.restore(PRODUCT)),
    ];
    for (const [index, step] of steps.entries()) {
      await view(app);
      await step();
      expect(await views(app)).toEqual([index + 1, index + 1]);
    }
  });

  it('loses no write that a publish has to wait for', async () => {
    const app = await openShop();
    await app.manager.update(Product, 1, { title: 'second' });
    const shopper = await begin(app);
    await onLive(app, () => shopper.manager.increment(Product, { id: 1 }, 'views', 5));
    const publishing = app.publishing.publish(PRODUCT);
    await untilWaiting(app);
    await shopper.commit();
    await publishing;
    expect(await at(app, 'live')).toMatchObject({ title: 'second', views: 5 });
  });

  it("gets the draft's value on live when the option is added", async () => {
    const staged = await openShop({ options: { content: [{ entity: Product, unstaged: [] }] } });
    await staged.manager.update(Product, 1, { views: 4 });
    expect(await views(staged)).toEqual([4, 0]);
    const app = await boot({ url: staged.url, entities: SHOP });
    expect(await views(app)).toEqual([4, 4]);
    expect(await statesOf(app, PRODUCT)).toEqual(['published']);
  });

  it('stays unstaged when a migration renames it', async () => {
    const app = await openShop();
    await (await migrator(app.url, (m) => m.renameColumn('product', 'views', 'visits'))).up();
    await app.sql('UPDATE product SET visits = 6');
    const live = await app.stages.run('live', () => app.stages.tableName(Product));
    expect(await app.sql(`SELECT p.visits FROM ${live} p`)).toEqual([{ visits: 6 }]);
  });

  it("names the column that a trigger of the application's changed along with it", async () => {
    const app = await openShop();
    await app.sql(`
      CREATE FUNCTION retitle() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN NEW.title := NEW.views; RETURN NEW; END';
      CREATE TRIGGER retitle BEFORE UPDATE ON product FOR EACH ROW EXECUTE FUNCTION retitle()`);
    await expectRefusal(() => view(app), 'READ_ONLY_STAGE', /changed title.*unstaged or to ignore/);
  });

  it('is mended by the doctor after a write that no trigger saw', async () => {
    const app = await openShop();
    await app.sql(
      'ALTER TABLE product DISABLE TRIGGER USER; UPDATE product SET views = 8; ALTER TABLE product ENABLE TRIGGER USER',
    );
    expect(await doctor(app).check()).toContainEqual(
      expect.objectContaining({ kind: 'live', type: 'Product' }),
    );
    await doctor(app).repair();
    expect(await views(app)).toEqual([8, 8]);
  });

  it.each([
    [{ unstaged: ['likes'] }, 'likes'],
    [{ unstaged: 'views' }, 'unstaged must be an array'],
    [{ unstaged: ['id'] }, 'out of unstaged'],
    [{ unstaged: ['views'], exclude: ['views'] }, 'both exclude and unstaged'],
  ])('cannot be declared as %j', (given, text) =>
    expectRefusal(
      () => boot({ entities: SHOP, options: { content: [{ entity: Product, ...(given as object) }] } }),
      'INVALID_MODEL',
      text,
    ),
  );
});

describe('stock', () => {
  const columns = {
    id: { type: 'integer', primary: true },
    title: { type: 'text' },
    stock: { type: 'integer' },
    version: { type: 'integer', version: true },
  } as const;
  const generated = (asExpression: string) =>
    ({ type: 'boolean', generatedType: 'STORED', asExpression }) as const;
  const setup = (more: object, unstaged: string[]) => {
    const entity = new EntitySchema<any>({ name: 'Item', columns: { ...columns, ...more } });
    return { entities: [entity], options: { content: [{ entity, unstaged }] } };
  };

  describe('between a migration and the next boot', () => {
    async function migrated(migration: string) {
      const app = await boot(setup({ views: { type: 'integer', default: 0 } }, ['stock', 'views']));
      await app.stages.writeLive(() => app.manager.insert('Item', { id: 1, title: 'public', stock: 2 }));
      await app.sql(migration);
      const live = () => onLive(app, () => app.manager.findOneBy<any>('Item', { id: 1 }));
      const sell = () =>
        onLive(app, () => app.manager.decrement('Item', { id: 1, stock: MoreThan(0) }, 'stock', 1));
      return { app, live, sell };
    }

    it.each(['DROP views', 'RENAME views TO visits', 'ALTER views TYPE numeric(9, 2)'])(
      'is not oversold after %s',
      async (change) => {
        const { app, live, sell } = await migrated(`ALTER TABLE item ${change}`);
        await app.sql('UPDATE item SET stock = 1');
        expect(await live()).toMatchObject({ stock: 1 });
        if (change.includes('TYPE')) await expectRefusal(sell, 'SCHEMA_DRIFT', 'nestjs-snapshots install');
        else expect([(await sell()).affected, (await sell()).affected]).toEqual([1, 0]);
      },
    );

    it('follows under a new name of its column, its key and its table', async () => {
      const { app } =
        await migrated(`ALTER TABLE item RENAME stock TO amount; ALTER TABLE item RENAME id TO code;
        ALTER TABLE item RENAME TO ware; UPDATE ware SET amount = 7`);
      const live = await onLive(app, async () => app.stages.tableName('Item'));
      expect(await app.sql(`SELECT item.stock FROM ${live} item`)).toEqual([{ stock: 7 }]);
    });
  });

  it('can be sold under an optimistic lock, down to the last one, beside a pending edit', async () => {
    const app = await boot(setup({ inStock: generated('stock > 0') }, ['stock', 'inStock']));
    await app.stages.writeLive(() => app.manager.insert('Item', { id: 1, title: 'public', stock: 3 }));
    await app.manager.update('Item', 1, { title: 'DRAFT' });
    await onLive(app, async () => {
      for (let sale = 0; sale < 3; sale++) {
        const { version, stock } = await app.manager.findOneBy<any>('Item', { id: 1 });
        const sell = () => app.manager.update('Item', { id: 1, version }, { stock: stock - 1 });
        expect([(await sell()).affected, (await sell()).affected]).toEqual([1, 0]);
      }
      expect(await app.manager.find('Item')).toMatchObject([{ title: 'public', stock: 0, inStock: false }]);
    });
  });

  it.each([
    ['stock > 0', ['stock'], 'Item.inStock is generated from the unstaged stock'],
    [
      "stock > 0 AND title <> ''",
      ['stock', 'inStock'],
      'Item.inStock is unstaged, but is generated from title',
    ],
  ])('a column generated as %s stops the boot with unstaged: %j', (expression, unstaged, text) =>
    expectRefusal(() => boot(setup({ inStock: generated(expression) }, unstaged)), 'INVALID_MODEL', text),
  );
});
