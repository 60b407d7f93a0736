import { createRequire } from 'node:module';
import { expect, onTestFinished, test, vi } from 'vitest';
import { type Application, boot, moduleDatabase } from '../support/application.js';
import { doctor, schedules, versionsOf } from '../support/maintenance.js';
import { asAnotherProgram, countRows, expectRefusal, logged } from '../support/observations.js';
import { draftPage, heard, outline, publishedPage } from '../support/scenes.js';
import { Block } from '../support/site.js';
import { failOnce, HANG_UP } from './support/faults.js';

const options = { scheduling: { pollSeconds: 0.5 } };
const IS_VERSION_12 = process.env.PG_BOSS_MAJOR === '12';
const EVENTUALLY = { timeout: 25_000 };

const states = async (app: Application) => (await schedules(app).list()).items.map(({ state }) => state);

function replacePgBoss(factory: () => object): void {
  vi.doMock('pg-boss', factory);
  onTestFinished(() => vi.doUnmock('pg-boss'));
}

test('with two instances, a publish and an expiry each happen once, and a new draft can be saved', async () => {
  const url = await moduleDatabase();
  await (await boot({ url })).close();
  const instances = await Promise.all(
    [1, 2].map(() => boot({ url, options, typeorm: { synchronize: false } })),
  );
  const [one, other] = instances;
  const attempts = instances.flatMap((app) => [
    heard(app, 'content.publishing'),
    heard(app, 'content.unpublishing'),
  ]);
  const { page, block } = await draftPage(one);
  await schedules(one).unpublish(page, { at: new Date('2999-01-01') });

  await schedules(one).publish(page, { at: new Date(Date.now() + 300) });
  await expect.poll(() => states(other), EVENTUALLY).toEqual(['done', 'pending']);
  expect(await outline(other, page, 'live')).toBe('page: block [image]');
  await schedules(other).unpublish(page, { at: new Date(Date.now() + 300) });
  await expect.poll(() => states(one), EVENTUALLY).toEqual(['done', 'done', 'pending']);

  await other.manager.update(Block, block.id, { text: 'new draft' });
  expect(attempts.flat()).toHaveLength(2);
  expect(await outline(one, page, 'live')).toBeNull();
  expect(await outline(one, page, 'draft')).toBe('page: new draft [image]');
  expect(await doctor(one).check()).toEqual([]);
});

test('a schedule survives a restart, even if the instance died holding its job', async () => {
  const url = await moduleDatabase();
  const first = await boot({ url, options });
  const { page } = await draftPage(first);
  await first.manager.transaction(async (manager) => {
    await schedules(first).publish(page, { at: new Date(0), manager });
    await manager.query(`UPDATE snapshots_jobs.job SET state = 'active', started_on = now()`);
  });
  await first.close();

  const second = await boot({ url, options });
  await expect.poll(() => states(second), EVENTUALLY).toEqual(['done']);
  expect(await outline(second, page, 'live')).toBe('page: block [image]');
});

/** A database in which pg-boss 10 holds a page's publish, due in a few seconds, and the regular pruning. */
async function scheduledByVersion10() {
  const url = await moduleDatabase();
  vi.doMock('pg-boss', () => ({ default: createRequire(import.meta.url)('pg-boss') }));
  const app = await boot({ url, options }).finally(() => vi.doUnmock('pg-boss'));
  const { page } = await draftPage(app);
  await schedules(app).prune({ cron: '0 3 1 1 *', keepLast: 1 });
  await schedules(app).unpublish(page, { at: new Date('2999-01-01') });
  const at = new Date(Date.now() + 6000);
  await schedules(app).publish(page, { at });
  await app.close();
  return { url, page, at };
}

test('schedules run at their time after the queue is dropped, and a further boot adds no job', async () => {
  const { url, page, at } = await scheduledByVersion10();
  await asAnotherProgram(url, (client) => client.query('DROP SCHEMA snapshots_jobs CASCADE'));
  await (await boot({ url, options })).close();

  const app = await boot({ url, options });
  await expect.poll(() => states(app), EVENTUALLY).toEqual(['done', 'pending', 'pending']);
  expect((await app.publishing.status(page)).publishedAt >= at).toBe(true);
  expect(await countRows(app, `snapshots_jobs.job WHERE name = 'publishing' AND start_after > now()`)).toBe(
    1,
  );
  expect(await app.sql('SELECT cron FROM snapshots_jobs.schedule')).toEqual([{ cron: '0 3 1 1 *' }]);
});

test.runIf(IS_VERSION_12)('names the upgrade step for the tables of version 10', async () => {
  const { url } = await scheduledByVersion10();
  await expectRefusal(() => boot({ url, options }), 'SCHEMA_DRIFT', 'DROP SCHEMA snapshots_jobs CASCADE');
});

test("a schedule and its job are undone with the caller's transaction, and need no second connection", async () => {
  const app = await boot({ options, typeorm: { poolSize: 1 } });
  const { page } = await draftPage(app);
  await expectRefusal(
    () => schedules(app).prune({ cron: '99 * * * *', keepLast: 1 }),
    'INVALID_ARGUMENT',
    'cannot be used',
  );
  await expect(
    app.manager.transaction(async (manager) => {
      await schedules(app).publish(page, { at: new Date(), manager });
      await schedules(app).prune({ cron: '0 3 * * *', keepLast: 1, manager });
      throw new Error('Undone');
    }),
  ).rejects.toThrow('Undone');
  expect(await states(app)).toEqual([]);
  expect(await countRows(app, 'snapshots_jobs.job')).toBe(0);
  expect(await countRows(app, 'snapshots_jobs.schedule')).toBe(0);
});

test('regular pruning runs by its cron, also after a lost connection, until it is cancelled', async () => {
  const warnings = logged('warn');
  const actual = await vi.importActual<Record<string, new (options: object) => object>>('pg-boss');
  const PgBoss = actual.PgBoss ?? actual.default;
  const cronIntervals = { cronMonitorIntervalSeconds: 1, cronWorkerIntervalSeconds: 1 };
  // A named export, as the current major has, that looks at its crons every second.
  replacePgBoss(() => ({
    PgBoss: class extends PgBoss {
      constructor(given: object) {
        super({ ...given, ...cronIntervals });
      }
    },
  }));
  const app = await boot({ options });
  const { block } = await publishedPage(app);
  await failOnce(app, 'DELETE ON snapshots.stored_revision', HANG_UP);
  const { id } = await schedules(app).prune({ cron: '* * * * *', keepLast: 1 });
  // Version 12 runs nothing that was due before the schedule was made, and the next minute may be far off.
  if (IS_VERSION_12)
    await app.sql(`UPDATE snapshots_jobs.schedule SET sent_on = now() - interval '2 minutes'`);
  await expect.poll(() => versionsOf(app, block), EVENTUALLY).toEqual([2]);
  expect(warnings).toContainEqual(expect.stringContaining('will be tried again'));
  await schedules(app).cancel(id);
  expect(await countRows(app, 'snapshots_jobs.schedule')).toBe(0);
});

test('pg-boss is needed only when scheduling is on', async () => {
  replacePgBoss(() => {
    throw new Error('Cannot find package');
  });
  const url = await moduleDatabase();
  await (await boot({ url })).close();
  await expectRefusal(() => boot({ url, options }), 'INVALID_OPTIONS', 'Install pg-boss');
  await expectRefusal(
    () => boot({ url, options: { ...options, install: 'verify' } }),
    'SCHEMA_DRIFT',
    'snapshots_jobs',
  );
  await expectRefusal(
    () => boot({ url, options: { scheduling: { pollSeconds: 0 } } }),
    'INVALID_OPTIONS',
    'from 0.5',
  );
});
