import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it, onTestFinished } from 'vitest';
import { boot } from '../support/application.js';
import { doctor, now, prune } from '../support/maintenance.js';
import { expectRefusal, logged } from '../support/observations.js';
import { begin, publishedPage, shareApplication } from '../support/scenes.js';
import { Page } from '../support/site.js';
import { feedOf, readAll } from './support/feed.js';

const app = shareApplication();
const PATIENT = { timeout: 20_000 };

async function publishTitle(on, page, title: string) {
  await on.manager.update(Page, page.id, { title });
  await on.publishing.publish(page);
}

/** Subscribes from now, until the running test ends. */
async function follow(name: string, handler) {
  await feedOf(app).subscribe(name, handler, { cursor: await feedOf(app).head() });
  onTestFinished(() => feedOf(app).unsubscribe(name));
}

const lagOf = async (name: string) => (await doctor(app).advise()).find(({ subject }) => subject === name);

it('gets the feed from its start, and goes on from its cursor on the next boot', async () => {
  const { page } = await publishedPage(app);
  const items = [];
  const start = async () => {
    const instance = await boot({ url: app.url });
    await feedOf(instance).subscribe('mirror', (item) => items.push(item));
    await expect.poll(async () => (await lagOf('mirror')).lag, PATIENT).toEqual({ changes: 0, seconds: 0 });
    await instance.close();
  };
  onTestFinished(() => feedOf(app).unsubscribe('mirror'));

  await start();
  await publishTitle(app, page, 'two');
  await publishTitle(app, page, 'three');
  expect(await lagOf('mirror')).toMatchObject({ topic: 'subscriber', lag: { changes: 2 } });
  await start();
  expect(items).toEqual(await readAll(app));
  expect(items).toHaveLength(3);
});

it('reads live in its handler', async () => {
  const { page } = await publishedPage(app);
  const cursor = await feedOf(app).head();
  await publishTitle(app, page, 'public');
  await app.manager.update(Page, page.id, { title: 'DRAFT' });
  const titles = [];
  const read = async ({ records }) =>
    titles.push((await app.manager.findOneBy(Page, { id: records[0].id })).title);
  await feedOf(app).subscribe('reader', read, { cursor });
  onTestFinished(() => feedOf(app).unsubscribe('reader'));
  await expect.poll(() => titles, PATIENT).toEqual(['public']);
});

it('gets an item again after a growing delay until its handler succeeds, and no later one before', async () => {
  const errors = logged('error');
  const { page } = await publishedPage(app);
  const calls = [];
  let isDown = true;
  await follow('webhook', ({ cursor }) => {
    calls.push({ cursor, at: Date.now() });
    if (isDown) throw new Error('The hook is down');
  });
  await publishTitle(app, page, 'two');
  await publishTitle(app, page, 'three');

  await expect
    .poll(async () => (await lagOf('webhook')).message, PATIENT)
    .toMatch(/lags by 2 changes .* failed 3 times in a row: The hook is down/);
  isDown = false;
  await expect
    .poll(async () => (await lagOf('webhook')).message, PATIENT)
    .toContain('has read the whole feed');

  const [first, second] = (await readAll(app)).slice(-2).map(({ cursor }) => cursor);
  expect(calls.map(({ cursor }) => cursor)).toEqual([...Array(calls.length - 1).fill(first), second]);
  // A slow machine can only make a delay longer.
  for (const [index, least] of [250, 500, 1000].entries())
    expect(calls[index + 1].at - calls[index].at).toBeGreaterThanOrEqual(least);
  expect(errors[0]).toContain('The subscriber webhook has failed');
});

it('is not blamed for a feed that cannot be read, and the real error is told', async () => {
  const errors = logged('error');
  const impatient = await boot({
    url: app.url,
    typeorm: { synchronize: false, extra: { statement_timeout: 1500 } },
  });
  const { page } = await publishedPage(app);
  const cursor = await feedOf(app).head();
  await publishTitle(app, page, 'two');
  const items = [];
  const lock = await begin(app);
  await lock.manager.query('LOCK TABLE snapshots.feed_record');
  await feedOf(impatient).subscribe('innocent', (item) => items.push(item), { cursor });
  onTestFinished(() => feedOf(impatient).unsubscribe('innocent'));

  const reason = /cannot read the feed.*statement timeout/;
  await expect.poll(async () => (await lagOf('innocent')).message, PATIENT).toMatch(reason);
  expect((await lagOf('innocent')).message).not.toContain('handler');
  expect(errors).toEqual([expect.stringMatching(reason)]);
  await lock.rollBack();
  await expect.poll(() => items, PATIENT).toEqual(await readAll(app, cursor));
});

it('is not blamed for a temporary failure of the database in its handler', async () => {
  logged('error');
  const { page } = await publishedPage(app);
  let isLocked = true;
  await follow('waiting', () => isLocked && app.sql('DO $$ BEGIN RAISE lock_not_available; END $$'));
  await publishTitle(app, page, 'two');

  const message = async () => (await lagOf('waiting')).message;
  await expect.poll(message, PATIENT).toMatch(/interrupted by the database.*lock_not_available/);
  isLocked = false;
  await expect.poll(message, PATIENT).toContain('has read the whole feed');
});

it('runs on one instance at a time, with each item once, and needs no connection while it works', async () => {
  const { page } = await publishedPage(app);
  const other = await boot({ url: app.url, typeorm: { poolSize: 1 } });
  const start = await feedOf(app).head();
  const steps = [];
  const handler =
    (instance) =>
    async ({ cursor }) => {
      steps.push(cursor);
      await instance.manager.count(Page);
      await sleep(120);
      steps.push(cursor);
    };
  await feedOf(other).subscribe('shared', handler(other), { cursor: start });
  await follow('shared', handler(app));
  for (const title of 'abcdef') await publishTitle(app, page, title);

  const cursors = (await readAll(app, start)).flatMap(({ cursor }) => [cursor, cursor]);
  await expect.poll(() => steps, PATIENT).toEqual(cursors);
});

it('holds pruning back until it has read, or is removed', async () => {
  const { page } = await publishedPage(app);
  const cursor = await feedOf(app).head();
  const stopped = await boot({ url: app.url });
  await feedOf(stopped).subscribe('stopped', () => {}, { cursor });
  await stopped.close();
  await publishTitle(app, page, 'two');
  await publishTitle(app, page, 'three');
  const unread = await readAll(app, cursor);

  await prune(app, { keepLast: 1 });
  await prune(app, { olderThan: await now(app) });
  expect(await readAll(app, cursor)).toEqual(unread);

  await feedOf(app).unsubscribe('stopped');
  expect(await lagOf('stopped')).toBeUndefined();
  await prune(app, { keepLast: 1 });
  await expectRefusal(() => readAll(app, cursor), 'PRUNED', 'no cursor');
});

it('refuses a bad name, a missing handler and a name that is taken', async () => {
  const feed = feedOf(app);
  await follow('taken', () => {});
  await expectRefusal(() => feed.subscribe('taken', () => {}), 'INVALID_ARGUMENT', 'another name');
  await expectRefusal(() => feed.subscribe('', () => {}), 'INVALID_ARGUMENT', '200 characters');
  await expectRefusal(() => feed.subscribe('x', undefined), 'INVALID_ARGUMENT', 'function');
});

it('can remove itself, and has its failures told in words', async () => {
  const app = await boot();
  await publishedPage(app);
  const failures = [{ status: 503 }, new AggregateError([new Error('No route')])];
  const stored = [];
  let waited: number;
  await feedOf(app).subscribe('once', async () => {
    stored.push((await app.sql('SELECT error FROM snapshots.subscriber'))[0].error);
    if (failures.length > 0) throw failures.shift();
    await feedOf(app).unsubscribe('once');
    waited = stored.length;
  });
  await expect.poll(() => waited, { timeout: 8000 }).toBe(3);
  expect(stored).toEqual([null, '{ status: 503 }', 'No route']);
});
