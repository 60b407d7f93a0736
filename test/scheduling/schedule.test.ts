import { ref, Scheduler } from 'nestjs-snapshots';
import { describe, expect, test } from 'vitest';
import { boot } from '../support/application.js';
import { schedules, versionsOf } from '../support/maintenance.js';
import { expectRefusal, logged } from '../support/observations.js';
import {
  addBlock,
  draftPage,
  EDITOR_A,
  heard,
  outline,
  publishedPage,
  shareApplication,
} from '../support/scenes.js';
import { Block, Image, Page } from '../support/site.js';
import { ManualScheduler } from './support/manual-scheduler.js';

const inDays = (days: number) => new Date(Date.now() + days * 86_400_000);

describe('with a scheduler of the application', () => {
  const scheduler = new ManualScheduler();
  const app = shareApplication({
    options: { scheduling: true, providers: [{ provide: Scheduler, useValue: scheduler }] },
  });
  const newest = async (record: object) => (await schedules(app).list({ record })).items[0];
  const tied = async (page: Page, at = inDays(1)) =>
    schedules(app).publish(page, { at, ifMatch: (await app.publishing.status(page)).etag });

  test('pg-boss is left out', async () => {
    expect(await app.sql(`SELECT FROM pg_namespace WHERE nspname = 'snapshots_jobs'`)).toEqual([]);
  });

  test('a publish waits for its job, and is made in the name of whoever scheduled it', async () => {
    const { page, block } = await draftPage(app);
    const at = inDays(1);
    const schedule = await app.authors.run(EDITOR_A, () => schedules(app).publish(page, { at }));
    expect(schedule).toEqual({
      id: expect.any(String),
      action: 'publish',
      subject: { type: 'Page', id: page.id, title: 'page' },
      runAt: at,
      cron: null,
      ifMatch: null,
      author: EDITOR_A,
      state: 'pending',
      error: null,
      errorCode: null,
    });
    expect(scheduler.jobs.get(schedule.id)).toEqual({ id: schedule.id, runAt: at });
    await app.manager.update(Block, block.id, { text: 'edited' });
    expect(await outline(app, page, 'live')).toBeNull();

    await scheduler.deliver(schedule.id);

    expect(await outline(app, page, 'live')).toBe('page: edited [image]');
    expect((await app.publishing.status(page)).publisher).toEqual(EDITOR_A);
    expect(await newest(page)).toEqual({ ...schedule, state: 'done' });
  });

  test('a job delivered several times, at once and later, publishes once', async () => {
    const { page, block } = await draftPage(app);
    const attempts = heard(app, 'content.publishing');
    const { id } = await schedules(app).publish(page, { at: inDays(1) });
    await Promise.all([id, id, id].map(scheduler.deliver));
    await app.manager.update(Block, block.id, { text: 'later' });
    await scheduler.deliver(id);
    expect(attempts).toHaveLength(1);
    expect(await outline(app, page, 'live')).toBe('page: block [image]');
  });

  test('an expiry that is delivered before its publish still comes after it', async () => {
    const { page } = await draftPage(app);
    const expiry = await schedules(app).unpublish(page, { at: inDays(2) });
    const publish = await schedules(app).publish(page, { at: inDays(1) });
    for (const { id } of [expiry, publish]) await scheduler.deliver(id);
    const { items } = await app.history.snapshots(page);
    expect(items.map(({ event }) => event)).toEqual(['contentAction.unpublish', 'contentAction.publish']);
  });

  test.each<[string, (site) => Promise<unknown>]>([
    ['an edit deep in the graph', ({ image }) => app.manager.update(Image, image.id, { caption: 'unseen' })],
    ['a new block', ({ page }) => addBlock(app, page, 'unseen')],
    ['a deleted block', ({ block }) => app.manager.delete(Block, block.id)],
    ['the deletion of the page', ({ page }) => app.manager.delete(Page, page.id)],
  ])('a publish tied to an etag fails after %s', async (_, change) => {
    logged('error');
    const site = await publishedPage(app);
    await app.manager.update(Page, site.page.id, { title: 'reviewed' });
    const { id } = await tied(site.page);
    await change(site);
    await scheduler.deliver(id);
    expect(await newest(site.page)).toMatchObject({
      state: 'failed',
      error: expect.stringContaining('was edited after'),
      errorCode: 'CONFLICT',
    });
    expect(await outline(app, site.page, 'live')).toBe('page: block [image]');
  });

  test('a publish tied to an etag survives an unpublish, which edits nothing', async () => {
    const { page } = await publishedPage(app);
    const { id } = await tied(page);
    await app.publishing.unpublish(page);
    await scheduler.deliver(id);
    expect(await outline(app, page, 'live')).toBe('page: block [image]');
  });

  test("a listener's refusal is final, and its reason is kept", async () => {
    logged('error');
    const { page } = await draftPage(app);
    heard(app, 'content.publishing', (event) => event.refuse('Not approved.'));
    await scheduler.deliver((await schedules(app).publish(page, { at: inDays(1) })).id);
    expect(await newest(page)).toMatchObject({ state: 'failed', error: 'Not approved.' });
  });

  test('another error asks for a new delivery, five times at most', async () => {
    logged('error');
    const [passing, lasting] = [(await draftPage(app)).page, (await draftPage(app)).page];
    let isDown = true;
    heard(app, 'content.publishing', ({ manager }) => isDown && manager.query('SELECT 1 / 0'));
    const first = await schedules(app).publish(passing, { at: inDays(1) });
    const second = await schedules(app).publish(lasting, { at: inDays(1) });
    for (const { id } of [first, second, second, second, second]) {
      await expect(scheduler.deliver(id)).rejects.toThrow('division by zero');
    }
    await scheduler.deliver(second.id);
    isDown = false;
    await scheduler.deliver(first.id);
    expect(await newest(passing)).toMatchObject({ state: 'done', error: null });
    expect(await newest(lasting)).toMatchObject({ state: 'failed', error: 'division by zero' });
  });

  test('a cancelled schedule does nothing, and one that has run cannot be cancelled', async () => {
    const { page } = await draftPage(app);
    const cancelled = await schedules(app).publish(page, { at: inDays(1) });
    for (let call = 0; call < 2; call++) {
      expect(await schedules(app).cancel(cancelled.id)).toEqual({ ...cancelled, state: 'cancelled' });
    }
    expect(scheduler.jobs.has(cancelled.id)).toBe(false);
    await scheduler.deliver(cancelled.id);
    expect(await outline(app, page, 'live')).toBeNull();

    const { id } = await schedules(app).publish(page, { at: inDays(1) });
    await scheduler.deliver(id);
    await expectRefusal(() => schedules(app).cancel(id), 'REFUSED', 'has already run');
  });

  test("the list is paged, newest first, and can be narrowed to a record's or a state's", async () => {
    const { page } = await draftPage(app);
    const made = [];
    for (const days of [1, 2, 3]) made.unshift(await schedules(app).publish(page, { at: inDays(days) }));
    const first = await schedules(app).list({ record: page, limit: 2 });
    const second = await schedules(app).list({ record: page, limit: 2, cursor: first.next });
    expect([first.items, second]).toEqual([made.slice(0, 2), { items: [made[2]], next: null }]);
    await schedules(app).cancel(made[0].id);
    expect((await schedules(app).list({ state: 'pending', limit: 1 })).items).toEqual([made[1]]);
  });

  test('regular pruning is set once, replaced by other options, and stays pending', async () => {
    const { page, block } = await publishedPage(app);
    const byAge = { cron: '0 3 * * *', olderThanDays: 30 };
    const [first, same] = await Promise.all([schedules(app).prune(byAge), schedules(app).prune(byAge)]);
    expect(same).toEqual(first);
    await scheduler.deliver(first.id);
    expect(await versionsOf(app, block)).toEqual([1, 2]);

    const { id } = await schedules(app).prune({ cron: '0 4 * * *', timeZone: 'Europe/Berlin', keepLast: 1 });
    await scheduler.deliver(id);
    expect(await versionsOf(app, page)).toEqual([2]);
    expect([...scheduler.jobs.values()].filter(({ cron }) => cron)).toEqual([
      { id, cron: '0 4 * * *', timeZone: 'Europe/Berlin' },
    ]);
    expect((await schedules(app).list({ limit: 2 })).items).toMatchObject([
      { id, action: 'prune', subject: null, runAt: null, cron: '0 4 * * *', state: 'pending' },
      { id: first.id, state: 'cancelled' },
    ]);
  });

  test('a schedule that could not work is refused at once', async () => {
    const { page } = await draftPage(app);
    const [service, at] = [schedules(app), inDays(1)];
    await expectRefusal(() => service.publish(page, { at, ifMatch: 'stale' }), 'CONFLICT', 'has changed');
    await expectRefusal(
      () => service.publish(page, { at: new Date('soon') }),
      'INVALID_ARGUMENT',
      'at must be',
    );
    await expectRefusal(() => service.publish(ref(Page, 987654), { at }), 'NOT_FOUND', 'Page 987654');
    await expectRefusal(
      () => app.stages.run('live', () => service.publish(page, { at })),
      'READ_ONLY_STAGE',
      'Scheduling',
    );
    await expectRefusal(
      () => service.prune({ cron: 'daily', keepLast: 1 }),
      'INVALID_ARGUMENT',
      'five fields',
    );
    await expectRefusal(() => service.prune({ cron: '0 3 * * *' }), 'INVALID_ARGUMENT', 'what to keep');
    await expectRefusal(
      () => service.prune({ cron: '0 3 * * *', keepLast: 1, timeZone: 'Mars' }),
      'INVALID_ARGUMENT',
      'timeZone',
    );
    await expectRefusal(() => service.cancel('1; --'), 'NOT_FOUND', 'There is no schedule');
    expect((await service.list({ record: page })).items).toEqual([]);
  });
});

test('scheduling is off unless the option says otherwise', async () => {
  const app = await boot();
  const { page } = await draftPage(app);
  expect(schedules(app).isEnabled).toBe(false);
  expect(await schedules(app).list()).toEqual({ items: [], next: null });
  await expectRefusal(
    () => schedules(app).publish(page, { at: inDays(1) }),
    'INVALID_OPTIONS',
    'scheduling: true',
  );
  expect(await app.sql(`SELECT FROM pg_namespace WHERE nspname = 'snapshots_jobs'`)).toEqual([]);
});
