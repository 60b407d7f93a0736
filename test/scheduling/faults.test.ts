import { execFileSync } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { ScheduleService } from 'nestjs-snapshots';
import pg from 'pg';
import { expect, onTestFinished, test, vi } from 'vitest';
import { type Application, boot } from '../support/application.js';
import { schedules } from '../support/maintenance.js';
import { asAnotherProgram, logged } from '../support/observations.js';
import { draftPage, heard, outline } from '../support/scenes.js';
import { failOnce, HANG_UP } from './support/faults.js';

// Vitest fails the run for an uncaught exception or an unhandled rejection, either of which would end an application.

const options = { scheduling: { pollSeconds: 0.5 } };
const EVENTUALLY = { timeout: 25_000 };

const states = async (app: Application) => (await schedules(app).list()).items.map(({ state }) => state);
const isPoll = (sql: string) => /SKIP LOCKED/.test(sql) && /started_on/.test(sql);

/** Blocks the event loop meanwhile, so that what the server has sent and its goodbye are then read in one piece. */
function endSessions(url: string, condition: string): void {
  const sql = `SELECT pg_sleep(0.2); SELECT pg_stat_clear_snapshot();
    SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity
    WHERE datname = current_database() AND pid <> pg_backend_pid() AND ${condition}`;
  const program = `const client = new (require('pg').Client)(process.argv[1]);
    client.connect().then(() => client.query(process.argv[2])).finally(() => client.end());`;
  execFileSync(process.execPath, ['--input-type=commonjs', '-e', program, url, sql]);
}

/** Calls back once, just after the first statement that matches has been sent. */
function onceSent(matches: (sql: string) => boolean, callback: (client) => void): Promise<void> {
  const { query } = pg.Client.prototype;
  return new Promise((resolve) => {
    const spy = vi.spyOn(pg.Client.prototype, 'query').mockImplementation(function (
      this: pg.Client,
      ...given
    ) {
      const answer = query.apply(this, given);
      if (!matches(given[0].text ?? given[0])) return answer;
      spy.mockRestore();
      callback(this);
      resolve();
      return answer;
    });
    onTestFinished(() => spy.mockRestore());
  });
}

async function holdConnection({ dataSource }: Application) {
  const runner = dataSource.createQueryRunner();
  await runner.connect();
  onTestFinished(() => runner.release());
}

test('a connection that ends just after a poll fails at most the request that was waiting for it', async () => {
  logged('error');
  const app = await boot({ options, typeorm: { poolSize: 2 } });
  await holdConnection(app);
  let request: Promise<unknown>;
  const { master: pool } = app.dataSource.driver as unknown as { master: pg.Pool };
  await onceSent(
    (sql) => isPoll(sql) && pool.waitingCount === 0,
    ({ processID }) => {
      request = Promise.allSettled([app.sql('SELECT 1')]);
      endSessions(app.url, `pid = ${processID}`);
    },
  );
  await request;
  await expect.poll(() => app.sql('SELECT 1 AS one'), EVENTUALLY).toEqual([{ one: 1 }]);
});

test('a connection that ends just as it is opened fails at most its statement', async () => {
  const app = await boot({ typeorm: { poolSize: 2 } });
  const { master: pool } = app.dataSource.driver as unknown as { master: pg.Pool };
  // The driver raises the error in this same turn if the goodbye comes in one piece with the greeting.
  const emitted = new Promise((resolve, reject) =>
    pool.once('acquire', (client) =>
      process.nextTick(() => {
        try {
          resolve(client.emit('error', new Error('terminating connection')));
        } catch (error) {
          reject(error);
        }
      }),
    ),
  );
  await Promise.allSettled([app.sql('SELECT 1')]);
  await expect(emitted).resolves.toBe(true);
});

test.each([
  ['complete', () => undefined],
  ['fail', () => Promise.reject(new Error('The service is down'))],
])('a schedule runs although its job could not be marked as %s', async (_, firstAnswer) => {
  logged('error');
  const app = await boot({ options, typeorm: { poolSize: 2 } });
  const { page } = await draftPage(app);
  const hasFailed = await failOnce(
    app,
    'UPDATE OR DELETE ON snapshots_jobs.job',
    HANG_UP,
    `OLD.state = 'active'`,
  );
  const asked = heard(app, 'content.publishing', () => asked.length === 1 && firstAnswer());

  await schedules(app).publish(page, { at: new Date() });

  await expect.poll(hasFailed, EVENTUALLY).toBe(true);
  await expect.poll(() => states(app), EVENTUALLY).toEqual(['done']);
  expect(await outline(app, page, 'live')).toBe('page: block [image]');
});

test('a running instance takes over a job that another instance has died with', async () => {
  const app = await boot({ options });
  const { page } = await draftPage(app);
  await app.manager.transaction(async (manager) => {
    await schedules(app).publish(page, { at: new Date(), manager });
    await manager.query(`UPDATE snapshots_jobs.job SET state = 'active', started_on = now()`);
  });
  await expect.poll(() => states(app), EVENTUALLY).toEqual(['done']);
});

test('under lock_timeout, a schedule runs after a long publish, however often it has given up waiting', async () => {
  const warnings = logged('warn');
  const app = await boot({ options, typeorm: { extra: { lock_timeout: 50 } } });
  const { page } = await draftPage(app);
  await asAnotherProgram(app.url, async (client) => {
    await client.query('BEGIN; SELECT snapshots.lock_live()');
    await schedules(app).publish(page, { at: new Date() });
    const tries = () => warnings.filter((warning) => warning.includes('lock timeout')).length;
    await expect.poll(tries, EVENTUALLY).toBeGreaterThan(5);
  });
  await expect.poll(() => states(app), EVENTUALLY).toEqual(['done']);
}, 60_000);

test('a module can set the regular pruning as it starts, with a pool of 1', async () => {
  const starter = {
    provide: 'starter',
    inject: [ScheduleService],
    useFactory: (service: ScheduleService) => ({
      onModuleInit: () => service.prune({ cron: '0 3 1 1 *', keepLast: 1 }),
    }),
  };
  const app = await boot({ options, typeorm: { poolSize: 1 }, providers: [starter] });
  expect(await states(app)).toEqual(['pending']);
});

test('no timer outlives a shutdown that finds the polls waiting for a connection', async () => {
  const timers = () => process.getActiveResourcesInfo().filter((kind) => kind === 'Timeout').length;
  const app = await boot();
  await app.close();
  const before = timers();
  const instance = await boot({ url: app.url, options, typeorm: { poolSize: 1 } });
  const { master: pool } = instance.dataSource.driver as unknown as { master: pg.Pool };
  await holdConnection(instance);
  await expect.poll(() => pool.waitingCount, EVENTUALLY).toBeGreaterThanOrEqual(3);

  await instance.close();

  // pg-boss looks once a second whether its workers have stopped.
  for (let second = 0; second < 5 && timers() > before; second++) await sleep(1000);
  expect(timers()).toBeLessThanOrEqual(before);
});

test('a shutdown ends although a schedule waits for a lock, and a snapshot for its connection', async () => {
  const warnings = logged('warn');
  logged('error');
  const app = await boot({ options, typeorm: { poolSize: 1 } });
  const { page } = await draftPage(app);
  await asAnotherProgram(app.url, async (client) => {
    await client.query('BEGIN; SELECT snapshots.lock_live()');
    await schedules(app).publish(page, { at: new Date() });
    const blocked =
      'SELECT FROM pg_locks WHERE NOT granted AND pg_backend_pid() = ANY (pg_blocking_pids(pid))';
    await expect.poll(async () => (await client.query(blocked)).rowCount, EVENTUALLY).toBe(1);
    app.events.emit('formSubmitted.save', { record: page });
    await app.close();
  });
  expect(warnings.filter((warning) => warning.includes('is no longer waited for'))).toHaveLength(2);

  const next = await boot({ url: app.url, options });
  await expect.poll(() => states(next), EVENTUALLY).toEqual(['done']);
}, 60_000);
