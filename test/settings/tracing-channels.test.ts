import { tracingChannel } from 'node:diagnostics_channel';
import { inspect } from 'node:util';
import { Scheduler } from 'nestjs-snapshots';
import { describe, expect, onTestFinished, test } from 'vitest';
import { ManualScheduler } from '../scheduling/support/manual-scheduler.js';
import { boot, emptyDatabase } from '../support/application.js';
import { schedules } from '../support/maintenance.js';
import { draftPage, heard, publishedPage, shareApplication } from '../support/scenes.js';
import { Page } from '../support/site.js';

const OPERATIONS = ['snapshot', 'publish', 'rollback', 'install'];

/** The traces that have ended while `work` ran, each as its operation and its context. */
async function tracesOf(work: () => Promise<unknown>): Promise<[string, any][]> {
  const traces = [];
  for (const operation of OPERATIONS) {
    const channel = tracingChannel(`nestjs-snapshots:${operation}`);
    const subscriber = { asyncEnd: (context) => void traces.push([operation, context]) } as never;
    channel.subscribe(subscriber);
    onTestFinished(() => void channel.unsubscribe(subscriber));
  }
  await work();
  return [...traces];
}

describe('a tracing channel', () => {
  const scheduler = new ManualScheduler();
  const app = shareApplication({
    options: { scheduling: true, providers: [{ provide: Scheduler, useValue: scheduler }] },
  });
  const at = new Date('2999-01-01');
  const run = async (schedule: Promise<{ id: string }>) => scheduler.deliver((await schedule).id);
  const batchOf = async (page: Page) => {
    const { id } = await app.batches.create({ name: `Batch ${page.id}` });
    await app.batches.add(id, page);
    return id;
  };
  const restoreRelease = async ({ page }, to: 'live' | 'draft') => {
    await app.releases.create({ number: `${page.id}.0.0`, from: to === 'live' ? 'draft' : 'live' });
    await app.releases.restore(`${page.id}.0.0`, { to });
  };

  test.each<[string, string, string, (site) => Promise<unknown>]>([
    ['a publish', 'publish', 'publish', ({ page }) => app.publishing.publish(page)],
    ['an unpublish', 'publish', 'unpublish', ({ page }) => app.publishing.unpublish(page)],
    ['a batch', 'publish', 'publish', async ({ page }) => app.batches.publish(await batchOf(page))],
    ['a schedule', 'publish', 'unpublish', ({ page }) => run(schedules(app).unpublish(page, { at }))],
    [
      'a pinned schedule',
      'publish',
      'publish',
      ({ page }) => run(schedules(app).publish(page, { at, from: 'draft' })),
    ],
    [
      'a scheduled batch',
      'publish',
      'publish',
      async ({ page }) => run(schedules(app).publishBatch(await batchOf(page), { at })),
    ],
    ['a release that goes live', 'publish', 'release', (site) => restoreRelease(site, 'live')],
    ['a rollback', 'rollback', 'rollback', ({ page, published }) => app.history.rollback(page, published)],
    ['a revert', 'rollback', 'discard', ({ page }) => app.publishing.revertToLive(page)],
    [
      'a restore',
      'rollback',
      'restore',
      ({ page }) => app.manager.delete(Page, page.id).then(() => app.history.restore(page)),
    ],
    ['a release that goes to the draft', 'rollback', 'release', (site) => restoreRelease(site, 'draft')],
  ])('has %s once, around its snapshot', async (_, operation, action, work) => {
    const site = await publishedPage(app);
    await app.manager.update(Page, site.page.id, { title: 'edited' });
    expect(await tracesOf(() => work(site))).toEqual([
      ['snapshot', { event: expect.stringMatching(/^contentAction\./) }],
      [operation, { action, dryRun: false }],
    ]);
  });

  test('has a dry run, and the caller gets its result', async () => {
    const { page } = await draftPage(app);
    const work = async () =>
      expect((await app.publishing.publish(page, { dryRun: true })).changeCount).toBe(5);
    expect(await tracesOf(work)).toEqual([['publish', { action: 'publish', dryRun: true }]]);
  });

  test('has the snapshot of an event once, also if only links have changed', async () => {
    const [{ gallery }, { image }] = [await publishedPage(app), await publishedPage(app)];
    await app.dispatcher.trigger('formSubmitted.save', { record: gallery });
    await app.sql('INSERT INTO gallery_images_image VALUES ($1, $2)', [gallery.id, image.id]);
    expect(await tracesOf(() => app.dispatcher.trigger('formSubmitted.save', { record: gallery }))).toEqual([
      ['snapshot', { event: 'formSubmitted.save' }],
    ]);
  });

  test.each<[string, string | undefined, (event) => unknown]>([
    ['a refusal', 'REFUSED', ({ refuse }) => refuse('SECRET')],
    ['a failed query', '22P02', ({ manager }) => manager.query('SELECT $1::integer', ['SECRET'])],
    ["a listener's error", undefined, () => Promise.reject(new Error('SECRET'))],
  ])('has only the code of %s, which the caller gets whole', async (_, code, listener) => {
    const { page } = await draftPage(app);
    heard(app, 'content.publishing', listener);
    const author = { type: 'User', id: 'SECRET' };
    const publish = async () => app.authors.run(author, () => app.publishing.publish(page));
    const traces = await tracesOf(() => expect(publish()).rejects.toThrow('SECRET'));
    expect(traces.map(([operation, { error }]) => [operation, error.code])).toEqual([['publish', code]]);
    expect(inspect(traces, { depth: null, showHidden: true })).not.toContain('SECRET');
  });
});

test('an install is traced, and a boot that finds one is not', async () => {
  const url = await emptyDatabase();
  const start = async () => (await boot({ url })).close();
  expect(await tracesOf(start)).toEqual([['install', { schema: 'snapshots' }]]);
  expect(await tracesOf(start)).toEqual([]);
});
