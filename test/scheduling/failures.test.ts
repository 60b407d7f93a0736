import { type ScheduleFailedEvent, Scheduler } from 'nestjs-snapshots';
import { expect, test } from 'vitest';
import { boot } from '../support/application.js';
import { schedules, versionsOf } from '../support/maintenance.js';
import { asAnotherProgram, logged } from '../support/observations.js';
import { draftPage, EDITOR_A, heard, outline, publishedPage, untilWaiting } from '../support/scenes.js';
import { failOnce } from './support/faults.js';
import { ManualScheduler } from './support/manual-scheduler.js';

const at = new Date('2999-01-01');
const MORE_THAN_ITS_ATTEMPTS = 6;

async function start(typeorm = {}) {
  const scheduler = new ManualScheduler();
  const providers = [{ provide: Scheduler, useValue: scheduler }];
  const app = await boot({ options: { scheduling: true, providers }, typeorm });
  return {
    app,
    deliver: (id: string) => scheduler.deliver(id),
    failures: heard(app, 'schedule.failed') as ScheduleFailedEvent[],
    warnings: logged('warn'),
    errors: logged('error'),
    newest: async () => (await schedules(app).list()).items[0],
  };
}

/** The setting holds for the application's only connection. */
async function startWith(setting: string) {
  const started = await start({ poolSize: 1, extra: { idleTimeoutMillis: 0 } });
  const site = await publishedPage(started.app);
  await started.app.sql(`UPDATE page SET title = 'new'`);
  const set = () => started.app.sql(`SET ${setting}`);
  return { ...started, ...site, set };
}

test.each([
  ['lock_timeout = 20', 'SELECT snapshots.lock_live()'],
  ['statement_timeout = 800', 'SELECT snapshots.lock_live()'],
  ['lock_timeout = 20', 'LOCK TABLE snapshots.publication'],
])('with %s, a schedule that waits behind %s says so, and runs afterwards', async (setting, lock) => {
  const { app, page, set, deliver, newest, failures, warnings } = await startWith(setting);
  const { id } = await schedules(app).publish(page, { at });
  await set();
  await asAnotherProgram(app.url, async (client) => {
    await client.query(`BEGIN; ${lock}`);
    for (let count = 0; count < MORE_THAN_ITS_ATTEMPTS; count++)
      await expect(deliver(id)).rejects.toThrow('timeout');
  });
  await app.sql('RESET ALL');
  expect(await newest()).toMatchObject({ state: 'pending', error: expect.stringContaining('lock timeout') });
  expect(warnings).toContainEqual(expect.stringMatching(`Schedule ${id} could not run now.*lock timeout`));

  await deliver(id);
  expect(await newest()).toMatchObject({ state: 'done', error: null });
  expect(await outline(app, page, 'live')).toBe('new: block [image]');
  expect(failures).toEqual([]);
});

test("with pg's query_timeout, a schedule that waits behind a publish runs afterwards", async () => {
  const { app, deliver, newest } = await start({ extra: { query_timeout: 2000 } });
  const { page } = await draftPage(app);
  const { id } = await schedules(app).publish(page, { at });
  await asAnotherProgram(app.url, async (client) => {
    await client.query('BEGIN; SELECT snapshots.lock_live()');
    await expect(deliver(id)).rejects.toThrow('lock timeout');
  });
  await deliver(id);
  expect(await newest()).toMatchObject({ state: 'done', error: null });
});

const raise = (condition: string) => `DO $$ BEGIN RAISE ${condition}; END $$`;
const HANG_UP = 'SELECT pg_terminate_backend(pg_backend_pid()), pg_sleep(1)';

test.each<[string, (event, app) => Promise<unknown>]>([
  ['a deadlock', ({ manager }) => manager.query(raise('deadlock_detected'))],
  ['a serialization failure', ({ manager }) => manager.query(raise('serialization_failure'))],
  ['the end of its connection', ({ manager }) => manager.query(HANG_UP)],
  ["the end of a listener's connection", (_, app) => app.sql(HANG_UP)],
])('%s is never counted against a schedule', async (_, fault) => {
  const { app, deliver, newest, failures } = await start();
  const { page } = await draftPage(app);
  const { id } = await schedules(app).publish(page, { at });
  let isFaulty = true;
  heard(app, 'content.publishing', (event) => isFaulty && fault(event, app));
  for (let count = 0; count < MORE_THAN_ITS_ATTEMPTS; count++) await expect(deliver(id)).rejects.toThrow();

  isFaulty = false;
  // The pool may still hand out the connection that has just ended.
  await deliver(id).catch(() => deliver(id));
  expect(await newest()).toMatchObject({ state: 'done', error: null });
  expect(failures).toEqual([]);
});

test.each([
  [
    'is too slow for statement_timeout',
    'SET LOCAL statement_timeout = 20',
    'SELECT pg_sleep(5)',
    'statement timeout',
  ],
  [
    'breaks a deferred constraint',
    'CREATE TABLE once (n integer UNIQUE DEFERRABLE INITIALLY DEFERRED)',
    'INSERT INTO once VALUES (1), (1)',
    'duplicate key',
  ],
])('a schedule that %s fails for good, and says so once', async (_, first, second, reason) => {
  const { app, deliver, newest, failures } = await start();
  const { page } = await draftPage(app);
  const { id } = await schedules(app).publish(page, { at });
  heard(app, 'content.publishing', ({ manager }) => manager.query(first).then(() => manager.query(second)));
  for (let count = 0; count < 4; count++) await expect(deliver(id)).rejects.toThrow(reason);
  expect(failures).toEqual([]);

  await deliver(id);
  await deliver(id);
  expect(await newest()).toMatchObject({ state: 'failed', error: expect.stringContaining(reason) });
  expect(failures.map(({ error }) => error.message)).toEqual([expect.stringContaining(reason)]);
  expect(await outline(app, page, 'live')).toBeNull();
});

test('schedule.failed comes once, after the commit, with the schedule and the error', async () => {
  const { app, deliver, newest, failures } = await start();
  const { page } = await draftPage(app);
  const { id } = await app.authors.run(EDITOR_A, () => schedules(app).publish(page, { at }));
  heard(app, 'content.publishing', ({ refuse }) => refuse('Not approved.'));
  const seen = [];
  heard(app, 'schedule.failed', async () => seen.push((await newest()).state));

  await Promise.all([id, id, id].map(deliver));

  await expect.poll(() => seen).toEqual(['failed']);
  expect(failures).toEqual([
    { schedule: await newest(), error: expect.objectContaining({ code: 'REFUSED' }) },
  ]);
  expect(failures[0].schedule).toMatchObject({
    subject: { title: 'page' },
    author: EDITOR_A,
    error: 'Not approved.',
  });
});

test('schedule.failed is not emitted if the failure could not be stored', async () => {
  const { app, deliver, failures } = await start();
  const { page } = await draftPage(app);
  const { id } = await schedules(app).publish(page, { at });
  heard(app, 'content.publishing', ({ refuse }) => refuse('Not approved.'));
  await failOnce(app, 'UPDATE ON snapshots.schedule', 'RAISE serialization_failure');
  await expect(deliver(id)).rejects.toThrow('serialization_failure');
  expect(failures).toEqual([]);
  await deliver(id);
  expect(failures).toHaveLength(1);
});

test('schedules that wait for live hold one connection between them', async () => {
  const { app, deliver } = await start({ poolSize: 2 });
  const ids = [];
  for (let count = 0; count < 4; count++)
    ids.push((await schedules(app).publish((await draftPage(app)).page, { at })).id);
  let delivered: Promise<unknown>;
  await asAnotherProgram(app.url, async (client) => {
    await client.query('BEGIN; SELECT snapshots.lock_live()');
    delivered = Promise.all(ids.map(deliver));
    await untilWaiting(app, 1);
    await draftPage(app);
  });
  await delivered;
  expect((await schedules(app).list({ state: 'done' })).items).toHaveLength(4);
});

test('a schedule whose listener has found no connection is tried again', async () => {
  const { app, deliver, newest } = await start({ poolSize: 2 });
  const { page } = await draftPage(app);
  const { id } = await schedules(app).publish(page, { at });
  heard(app, 'content.publishing', () => app.sql('SELECT'));
  await app.manager.transaction(() => expect(deliver(id)).rejects.toThrow('the pool had none left'));
  await deliver(id);
  expect(await newest()).toMatchObject({ state: 'done' });
});

test('regular pruning asks for a new delivery after a temporary failure', async () => {
  const { app, deliver, newest, errors } = await start();
  const { block } = await publishedPage(app);
  const { id } = await schedules(app).prune({ cron: '0 3 * * *', keepLast: 1 });
  await failOnce(app, 'DELETE ON snapshots.stored_revision', 'RAISE deadlock_detected');
  await expect(deliver(id)).rejects.toThrow('deadlock');
  await deliver(id);
  expect(await versionsOf(app, block)).toEqual([2]);
  expect(await newest()).toMatchObject({ state: 'pending', error: null });
  expect(errors).toEqual([]);
});

test('regular pruning outwaits a lock that is held for longer than its timeouts', async () => {
  const { app, block, set, deliver, newest } = await startWith('lock_timeout = 20');
  const { id } = await schedules(app).prune({ cron: '0 3 * * *', keepLast: 1 });
  await set();
  let delivered: Promise<void>;
  await asAnotherProgram(app.url, async (client) => {
    await client.query('BEGIN; LOCK TABLE snapshots.preview');
    delivered = deliver(id);
    await client.query('SELECT pg_sleep(0.5)');
  });
  await delivered;
  expect(await newest()).toMatchObject({ error: null });
  expect(await versionsOf(app, block)).toEqual([2]);
});
