import { AsyncResource } from 'node:async_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { ChangeFeed, type EventHandler, ref } from 'nestjs-snapshots';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { type Application, boot } from '../support/application.js';
import { erase } from '../support/maintenance.js';
import { expectRefusal } from '../support/observations.js';
import {
  addBlock,
  begin,
  heard,
  newImage,
  outcomesOf,
  outline,
  publishedPage,
  statesOf,
  untilWaiting,
} from '../support/scenes.js';
import { Block, Image, Page } from '../support/site.js';
import { addPages } from '../support/work.js';

const withPool = (poolSize: number) => boot({ typeorm: { poolSize } });
const tenTimes = <Item>(make: (id: number) => Item) =>
  Array.from({ length: 10 }, (_, place) => make(place + 1));
const ALL_DONE = tenTimes(() => 'done');

/** Well before the ten seconds that a wait gets if it may end by itself. */
async function expectQuickRefusal(call: () => Promise<unknown>, message: string): Promise<void> {
  const start = performance.now();
  await expectRefusal(call, 'REFUSED', message);
  expect(performance.now() - start).toBeLessThan(9000);
}

describe('calls that wait for live leave the pool to the application', () => {
  const calls: Record<string, (app: Application, id: number) => Promise<() => Promise<unknown>>> = {
    publish: async (app, id) => () => app.publishing.publish(ref(Page, id)),
    unpublish: async (app, id) => () => app.publishing.unpublish(ref(Page, id)),
    'a dry run': async (app, id) => () => app.publishing.publish(ref(Page, id), { dryRun: true }),
    discard: async (app, id) => () => app.publishing.revertToLive(ref(Page, id)),
    restore: async (app) => () => app.releases.restore('1.0.0', { to: 'live' }),
    erase: async (app, id) => () => erase(app).field(ref(Page, id), 'title', { keepCurrent: true }),
    'a batch': async (app, id) => {
      const batch = await app.batches.create({ name: `Batch ${id}` });
      await app.batches.add(batch.id, ref(Page, id));
      return () => app.batches.publish(batch.id);
    },
  };

  it.each(Object.keys(calls))('%s, ten times, behind an open publish', async (name) => {
    const app = await withPool(3);
    await addPages(app, 11);
    await app.publishing.publish(tenTimes((id) => ref(Page, id)));
    await app.releases.create({ number: '1.0.0' });
    const starts = await Promise.all(tenTimes((id) => calls[name](app, id)));
    const open = await begin(app);
    await app.publishing.publish(ref(Page, 11), { manager: open.manager });

    const waiting = outcomesOf(starts.map((start) => start()));
    await untilWaiting(app);
    expect(await app.stages.run('live', () => app.manager.count(Page))).toBe(10);
    await newImage(app, 'An edit');
    await open.commit();
    expect(await waiting).toEqual(ALL_DONE);
  });

  it('writeLive, ten times, behind a publish that a handler holds up', async () => {
    const app = await withPool(2);
    await addPages(app, 11);
    let goOn: (value: null) => void;
    const slow: EventHandler = { fire: () => new Promise((resolve) => (goOn = resolve)) };
    app.dispatcher.addListener('contentAction.publish', slow);
    const publishing = app.publishing.publish(ref(Page, 11));
    await vi.waitUntil(() => goOn);

    const write = (id: number) => app.stages.writeLive(() => app.manager.update(Page, id, { title: 'Live' }));
    const waiting = outcomesOf(tenTimes(write));
    expect(await app.stages.run('live', () => app.manager.count(Page))).toBe(0);
    await newImage(app, 'An edit');
    goOn(null);
    await publishing;
    expect(await waiting).toEqual(ALL_DONE);
  });

  it('goes on after a listener that never answers', async () => {
    const app = await boot();
    await addPages(app, 2);
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    onTestFinished(() => void vi.useRealTimers());
    const asked = new Promise((resolve) =>
      heard(app, 'content.publishing', ({ id }) => id === 1 && new Promise(() => resolve(null))),
    );
    const stuck = expectRefusal(() => app.publishing.publish(ref(Page, 1)), 'REFUSED', 'has not answered');
    await asked;
    const next = app.publishing.publish(ref(Page, 2));
    vi.advanceTimersByTime(30_000);
    await Promise.all([stuck, next]);
    expect(await statesOf(app, ref(Page, 1), ref(Page, 2))).toEqual(['draft', 'published']);
  });

  it.each(['discard', 'erase'])(
    "does not wait behind a call that waits for an editor's row: %s",
    async (name) => {
      const app = await boot();
      await addPages(app, 2);
      await app.publishing.publish(ref(Page, 1));
      const editor = await begin(app);
      await editor.manager.findOne(Page, { where: { id: 1 }, lock: { mode: 'pessimistic_write' } });
      const waiting = outcomesOf([(await calls[name](app, 1))()]);
      await untilWaiting(app);

      await app.publishing.publish(ref(Page, 2));
      await editor.commit();
      expect(await waiting).toEqual(['done']);
    },
  );

  it("lets TypeORM's subscriber publish after the commit of a publish", async () => {
    const app = await boot();
    await addPages(app, 2);
    const outbox = [ref(Page, 2)];
    app.dataSource.subscribers.push({
      afterTransactionCommit: () => app.publishing.publish(outbox.splice(0)),
    });
    await app.publishing.publish(ref(Page, 1));
    expect(await statesOf(app, ref(Page, 1), ref(Page, 2))).toEqual(['published', 'published']);
  });

  it('lets a listener publish through a bound function', async () => {
    const app = await boot();
    await addPages(app, 2);
    const publishOther = app.stages.bind(() => app.publishing.publish(ref(Page, 2)));
    heard(app, 'content.publishing', ({ id }) => id === 1 && publishOther());
    await app.publishing.publish(ref(Page, 1));
    expect(await statesOf(app, ref(Page, 1), ref(Page, 2))).toEqual(['published', 'published']);
  });

  it('lets a listener publish in a transaction of its own', async () => {
    const app = await boot();
    await addPages(app, 2);
    heard(app, 'content.publishing', ({ id }) =>
      id === 1 ? app.publishing.publish(ref(Page, 2), { manager: app.manager }) : undefined,
    );
    await app.publishing.publish(ref(Page, 1));
    expect(await statesOf(app, ref(Page, 1), ref(Page, 2))).toEqual(['published', 'published']);
  });
});

describe('a listener that reads through its repository', () => {
  async function withListener(poolSize: number) {
    const app = await withPool(poolSize);
    await addPages(app, 10);
    heard(app, 'content.publishing', ({ id }) => app.manager.findOneByOrFail(Page, { id }));
    return app;
  }

  it.each([2, 10])('lets ten publishes at once end, with a pool of %i', async (poolSize) => {
    const app = await withListener(poolSize);
    expect(await outcomesOf(tenTimes((id) => app.publishing.publish(ref(Page, id))))).toEqual(ALL_DONE);
  });

  it('fails the publish with the cause if the pool has one connection, which is then free again', async () => {
    const app = await withListener(1);
    await expectQuickRefusal(() => app.publishing.publish(ref(Page, 1)), 'the pool had none left');
    expect(await statesOf(app, ref(Page, 1))).toEqual(['draft']);
  });

  it('waits for a pool that is only busy', async () => {
    const app = await withListener(3);
    const busy = [app.sql('SELECT pg_sleep(4)'), app.manager.transaction(() => sleep(4000))];
    expect(await outcomesOf([...busy, app.publishing.publish(ref(Page, 1))])).toEqual(ALL_DONE.slice(0, 3));
  });

  it("fails in the end if the application keeps the pool's other connection", async () => {
    const app = await withListener(2);
    await begin(app);
    await expectRefusal(() => app.publishing.publish(ref(Page, 1)), 'REFUSED', 'the pool had none left');
  });

  it("fails only one of the application's transactions that have the whole pool between them", async () => {
    const app = await withListener(10);
    const transactions = await Promise.all(tenTimes(() => begin(app)));
    const publishes = transactions.map(({ manager, commit, rollBack }, place) =>
      app.publishing
        .publish(ref(Page, place + 1), { manager })
        .then(commit, (error) => rollBack().then(() => Promise.reject(error)))
        .finally(() => manager.queryRunner.release()),
    );
    expect(await outcomesOf(publishes)).toEqual(['REFUSED', ...ALL_DONE.slice(1)]);
  });
});

describe('a write beside guard', () => {
  const writes = {
    update: (app, { block }) => app.manager.update(Block, block.id, { text: 'beside' }),
    save: (app, { block }) => app.manager.save(Block, { id: block.id, text: 'beside' }),
    'an insert that refers to a locked row': (app, { page }) => addBlock(app, page, 'beside'),
    'a bound function': (app, site) => app.stages.bind(() => writes.update(app, site))(),
    'Promise.all': (app, site) => Promise.all([app.manager.count(Page), writes.save(app, site)]),
    'a transaction that has written': (app, { block }) =>
      app.manager.transaction(async (manager) => {
        await manager.insert(Image, { caption: 'beside' });
        await manager.update(Block, block.id, { text: 'beside' });
      }),
    'a query object': (app) => app.sql({ name: 'beside', text: `UPDATE block SET text = 'beside'` }),
    'another guard': (app, { page }) => app.publishing.guard(page, { manager: app.manager }, async () => 1),
  };

  it.each(Object.keys(writes))('fails with the cause, and writes nothing: %s', async (name) => {
    const app = await boot();
    const site = await publishedPage(app);
    const guarded = () => app.publishing.guard(site.page, {}, () => writes[name](app, site));
    await expectQuickRefusal(guarded, 'Use the manager');
    expect(await outline(app, site.page, 'draft')).toBe('page: block [image]');
  });

  it("fails alone where it waits behind another editor's equal statement, under another role", async () => {
    const app = await boot();
    const site = await publishedPage(app);
    let editing: Promise<unknown>;
    const edit = AsyncResource.bind(() => app.manager.update(Block, site.block.id, { text: 'other' }));
    const guarded = () =>
      app.publishing.guard(site.page, {}, async (manager) => {
        await manager.query('SET LOCAL ROLE pg_read_all_data');
        editing = edit();
        await untilWaiting(app);
        await writes.update(app, site);
      });
    await expectQuickRefusal(guarded, 'Use the manager');
    await editing;
    expect(await outline(app, site.page, 'draft')).toBe('page: other [image]');
  });

  it('keeps the writes of a role that has no rights in the module, while a slow one is watched', async () => {
    const app = await boot();
    const { page } = await publishedPage(app);
    await app.sql('GRANT SELECT, UPDATE ON page TO pg_monitor');
    await app.publishing.guard(page, {}, async (manager) => {
      await manager.query(`SET LOCAL ROLE pg_monitor; UPDATE page SET title = 'saved'`);
      await app.sql('SELECT pg_sleep(1.5)');
    });
    expect(await outline(app, page, 'draft')).toBe('saved: block [image]');
  });

  it('fails in the end if the work awaits it through a callback', async () => {
    const app = await boot();
    const site = await publishedPage(app);
    const hidden = () => new Promise((_, reject) => writes.update(app, site).catch((error) => reject(error)));
    await expectRefusal(() => app.publishing.guard(site.page, {}, hidden), 'REFUSED', 'Use the manager');
  });

  it.each([1, 10])('outlasts slow work that does not await it, with a pool of %i', async (poolSize) => {
    const app = await withPool(poolSize);
    const { page } = await publishedPage(app);
    let later: Promise<string[]>;
    await app.publishing.guard(page, {}, async () => {
      later = outcomesOf([addBlock(app, page, 'later')]);
      await sleep(4000);
    });
    expect(await later).toEqual(['done']);
  });

  it("works if it is slow while a stream has the transaction's connection", async () => {
    const app = await boot();
    const { page } = await publishedPage(app);
    const rows = await app.publishing.guard(page, {}, async ({ queryRunner }) => {
      const stream = await queryRunner.stream('SELECT generate_series(1, 1000)');
      await app.sql('SELECT pg_sleep(1.5)');
      return stream.toArray();
    });
    expect(rows).toHaveLength(1000);
  });

  it('works if it is only slow, or if the work does not wait for it', async () => {
    const app = await boot();
    const [site, image] = [await publishedPage(app), await newImage(app, 'elsewhere')];
    let later: Promise<unknown>;
    await app.publishing.guard(site.page, {}, async () => {
      await app.sql(`UPDATE image SET caption = 'slow' FROM pg_sleep(1.5) WHERE id = $1`, [image.id]);
      later = writes.update(app, site);
      await untilWaiting(app);
    });
    await later;
    expect(await app.manager.findOneBy(Image, { id: image.id })).toMatchObject({ caption: 'slow' });
    expect(await outline(app, site.page, 'draft')).toBe('page: beside [image]');
  });
});

it('fails a handler that changes live on another connection', async () => {
  const app = await boot();
  await addPages(app, 2);
  const fire = () =>
    app.stages.writeLive(() => app.manager.update(Page, 2, { title: 'Live' }).then(() => null));
  app.dispatcher.addListener('contentAction.publish', { fire });
  await expectQuickRefusal(() => app.publishing.publish(ref(Page, 1)), 'Use the manager');
  expect(await statesOf(app, ref(Page, 1), ref(Page, 2))).toEqual(['draft', 'draft']);
});

it('fails a change of subscribers inside guard, if the pool has one connection', async () => {
  const app = await withPool(1);
  const { page } = await publishedPage(app);
  const feed = app.nest.get(ChangeFeed);
  for (const work of [() => feed.subscribe('search', () => undefined), () => feed.unsubscribe('search')])
    await expectQuickRefusal(() => app.publishing.guard(page, {}, work), 'the pool had none left');
});

it('leaves no open transaction in the pool when query_timeout gives up on a publish', async () => {
  const first = await boot();
  await addPages(first, 2);
  const app = await boot({
    url: first.url,
    typeorm: { synchronize: false, poolSize: 1, extra: { query_timeout: 700 } },
  });
  const open = await begin(first);
  await first.publishing.publish(ref(Page, 1), { manager: open.manager });
  await expect(app.publishing.publish(ref(Page, 2))).rejects.toThrow('Query read timeout');
  await open.commit();

  await app.manager.update(Page, 1, { title: 'Saved afterwards' });
  expect(await statesOf(first, ref(Page, 1), ref(Page, 2))).toEqual(['modified', 'draft']);
});

describe("a statement beside the application's own transaction", () => {
  const start = () => boot({ options: { content: [{ entity: Image, stageDeletes: false }] } });

  it('fails with the cause if it waits for the lock on live', async () => {
    const app = await start();
    const images = await app.stages.writeLive(async () => [
      await newImage(app, 'a'),
      await newImage(app, 'b'),
    ]);
    const deleting = () =>
      app.manager.transaction(async (manager) => {
        await manager.delete(Image, images[0].id);
        await app.manager.delete(Image, images[1].id);
      });
    await expectQuickRefusal(deleting, 'Use the manager');
    expect(await statesOf(app, ...images)).toEqual(['published', 'published']);
  });

  it('goes on waiting for a row, as it does without the module', async () => {
    const app = await start();
    const image = await newImage(app, 'a');
    let deleting: Promise<string[]>;
    await app.manager.transaction(async (manager) => {
      await manager.update(Image, image.id, { caption: 'b' });
      deleting = outcomesOf([app.manager.delete(Image, image.id)]);
      await app.sql('SELECT pg_sleep(1.5)');
    });
    expect(await deleting).toEqual(['done']);
  });
});
