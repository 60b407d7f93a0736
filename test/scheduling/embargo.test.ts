import { BatchService, ReleaseService, Scheduler } from 'nestjs-snapshots';
import { afterEach, describe, expect, test } from 'vitest';
import { publishedStory, Scene, Story } from '../support/lists.js';
import { schedules } from '../support/maintenance.js';
import { expectRefusal } from '../support/observations.js';
import {
  addBlock,
  draftPage,
  heard,
  imagesOf,
  newImage,
  outline,
  publishedPage,
  shareApplication,
} from '../support/scenes.js';
import { Block, Page, SITE } from '../support/site.js';
import { rowsRead } from '../support/work.js';
import { ManualScheduler } from './support/manual-scheduler.js';

const scheduler = new ManualScheduler();
const app = shareApplication({
  entities: [...SITE, Story, Scene],
  options: { scheduling: true, providers: [{ provide: Scheduler, useValue: scheduler }] },
});
const at = new Date('2999-01-01T09:00:00Z');
const batches = () => app.nest.get(BatchService);
const edit = (page: Page, values: Partial<Page>) => app.manager.update(Page, page.id, values);
const pin = (record: object, options = {}) =>
  schedules(app).publish(record, { at, from: 'draft', ...options });
const expectEarly = (call: Promise<unknown>, { id }: { id: string }) =>
  expect(call).rejects.toMatchObject({ code: 'CONFLICT', details: { schedule: id } });

async function batchOf(record: object, options = {}): Promise<string> {
  const { id } = await batches().create({ name: 'Launch' });
  await batches().add(id, record, options);
  return id;
}

afterEach(async () => {
  const { items } = await schedules(app).list({ state: 'pending' });
  for (const { id } of items) await schedules(app).cancel(id);
});

describe('an embargo', () => {
  test('stops a publish of all that is pending, until it is forced', async () => {
    const [secret, other] = [await draftPage(app), await draftPage(app)];
    const schedule = await schedules(app).publish(secret.page, { at });
    const all = [other.page, secret.page];

    await expectRefusal(
      () => app.publishing.publish(all),
      'CONFLICT',
      `wait for schedule ${schedule.id}, which publishes Page ${secret.page.id} at 2999-01-01T09:00:00Z. Leave`,
    );
    await expectEarly(app.publishing.publish(all, { dryRun: true }), schedule);
    await expectEarly(app.publishing.publish(secret.image), schedule);
    expect(await outline(app, other.page, 'live')).toBeNull();

    const { conflicts } = await app.publishing.publish(secret.page, { force: true });
    expect(conflicts).toHaveLength(4);
    expect(conflicts).toContainEqual({
      subject: { type: 'Page', id: secret.page.id, title: 'page' },
      member: null,
      properties: [],
      schedule: schedule.id,
    });
    expect(await outline(app, secret.page, 'live')).toBe('page: block [image]');
  });

  test('of a pinned state holds its fields and their rewrites, and lets other work through', async () => {
    const { page, block } = await publishedPage(app);
    await edit(page, { title: 'secret' });
    const schedule = await pin(page);
    await edit(page, { slug: 'fixed' });
    await app.manager.update(Block, block.id, { text: 'fixed' });

    await app.publishing.publish(block);
    await app.publishing.publish(page, { properties: ['slug'] });
    await expectRefusal(() => app.publishing.publish(page), 'CONFLICT', `Page ${page.id} (title) wait`);
    await edit(page, { title: 'secret, rewritten' });
    await expectEarly(app.publishing.publish(page, { properties: ['title'] }), schedule);
    expect(await outline(app, page, 'live')).toBe('page: fixed [image]');
  });

  test('lets an earlier state through, and the fields that are not scheduled', async () => {
    const { page } = await publishedPage(app);
    await edit(page, { title: 'today' });
    const today = await batchOf(page);
    await edit(page, { title: 'secret', slug: 'free' });
    await schedules(app).publish(page, { at, properties: ['title'] });

    await batches().publish(today);
    await app.publishing.publish(page, { properties: ['slug'] });
    expect(await outline(app, page, 'live')).toBe('today: block [image]');
  });

  test('holds a removal, and all later edits of a schedule that is not pinned', async () => {
    const { page, block } = await publishedPage(app);
    const schedule = await schedules(app).publish(page, { at });
    await expectEarly(app.publishing.publish(await addBlock(app, page, 'new')), schedule);
    await app.manager.delete(Block, block.id);
    await expectEarly(app.publishing.publish(block), schedule);
  });

  test('lets other work into a list that was renumbered for a scheduled record', async () => {
    const { story, arrange, scene, edit, order, edited } = await publishedStory(app, 'A B C');
    await arrange('X A B C');
    const schedule = await pin(story);
    await edit('B');
    await app.publishing.publish(scene('B'));
    await arrange('X A Y B C');
    await app.publishing.publish(scene('Y'));
    expect([await order(), await edited()]).toEqual(['A Y B C', 'B']);

    await scheduler.deliver(schedule.id);
    expect([await order(), await edited()]).toEqual(['X A Y B C', 'B']);
  });

  test('lets a list be reordered, if the schedule only makes room in it', async () => {
    const { story, arrange, scene, order } = await publishedStory(app, 'A B C');
    await arrange('X A B C');
    const schedule = await pin(story);
    await arrange('X A C B');
    await app.publishing.publish(story, { except: [scene('X')] });
    await scheduler.deliver(schedule.id);
    expect(await order()).toBe('X A C B');
  });

  test('holds a new order', async () => {
    const { story, arrange } = await publishedStory(app, 'A B C');
    await arrange('B A C');
    const schedule = await pin(story);
    await expectEarly(app.publishing.publish(story), schedule);
  });

  test('holds a shared record, also after it has left the pinned page', async () => {
    const [secret, other] = [await publishedPage(app), await publishedPage(app)];
    const image = await newImage(app, 'secret');
    await imagesOf(app, secret.gallery).add(image);
    const schedule = await pin(secret.page);
    await imagesOf(app, other.gallery).add(image);
    await expectEarly(app.publishing.publish(other.page), schedule);

    await imagesOf(app, secret.gallery).remove(image);
    await expectEarly(app.publishing.publish(other.page), schedule);
    await app.publishing.publish(other.page, { except: [image] });
  });

  test('holds a record that has moved out of the pinned page', async () => {
    const [secret, other] = [await publishedPage(app), await publishedPage(app)];
    const block = await addBlock(app, secret.page, 'secret');
    const schedule = await pin(secret.page);
    await app.manager.update(Block, block.id, { pageId: other.page.id });
    await expectEarly(app.publishing.publish(other.page), schedule);
  });

  test('of a batch holds that batch too, and any other', async () => {
    const { page } = await publishedPage(app);
    await edit(page, { title: 'secret' });
    const [launch, other] = [await batchOf(page), await batchOf(page)];
    const schedule = await schedules(app).publishBatch(launch, { at });

    await expectRefusal(() => app.publishing.publish(page), 'CONFLICT', `publishes batch ${launch} at`);
    await expectEarly(batches().publish(other), schedule);
    await expectEarly(batches().publish(launch), schedule);
    const { conflicts } = await batches().publish(launch, { force: true });
    expect(conflicts).toMatchObject([{ properties: ['title'], schedule: schedule.id }]);
  });

  test('holds an unpublish only in its own batch', async () => {
    const { page } = await publishedPage(app);
    const [later, sooner] = [
      await batchOf(page, { action: 'unpublish' }),
      await batchOf(page, { action: 'unpublish' }),
    ];
    const schedule = await schedules(app).publishBatch(later, { at });
    await expectEarly(batches().publish(later), schedule);
    await batches().publish(sooner);
  });

  test('holds a restored release', async () => {
    const releases = app.nest.get(ReleaseService);
    const { page } = await publishedPage(app);
    await releases.create({ number: '1.0.0' });
    await app.publishing.unpublish(page);
    const schedule = await schedules(app).publish(page, { at });

    await expectEarly(releases.restore('1.0.0', { to: 'live' }), schedule);
    const { conflicts } = await releases.restore('1.0.0', { to: 'live', force: true });
    expect(conflicts[0].schedule).toBe(schedule.id);
  });

  test('does not hold a hotfix, an undo, an unpublish or an earlier schedule', async () => {
    const { page } = await publishedPage(app);
    await edit(page, { title: 'secret' });
    await schedules(app).publish(page, { at });

    const { snapshot } = await app.publishing.hotfix(page, { title: 'secret' });
    await app.publishing.undo(snapshot.id);
    await app.publishing.unpublish(page);
    await scheduler.deliver((await schedules(app).publish(page, { at: new Date('2998-01-01') })).id);
    expect(await outline(app, page, 'live')).toBe('secret: block [image]');
  });

  test('holds the undo of an unpublish, and of an undo', async () => {
    const [relaunched, leaked] = [await publishedPage(app), await publishedPage(app)];
    const takedown = await app.publishing.unpublish(relaunched.page);
    await edit(leaked.page, { title: 'secret' });
    const retraction = await app.publishing.undo((await app.publishing.publish(leaked.page)).snapshot.id);

    for (const [{ page }, { snapshot }] of [
      [relaunched, takedown],
      [leaked, retraction],
    ] as const) {
      const schedule = await schedules(app).publish(page, { at });
      await expectEarly(app.publishing.undo(snapshot.id, { skipConflicts: true }), schedule);
      await expectRefusal(() => app.publishing.undo(snapshot.id), 'CONFLICT', 'Cancel the schedule to');
      await schedules(app).cancel(schedule.id);
      expect((await app.publishing.undo(snapshot.id)).changeCount).toBeGreaterThan(0);
    }
  });

  test('is not made by an expiry, nor by a schedule that is overdue or cancelled', async () => {
    const { page } = await draftPage(app);
    await schedules(app).unpublish(page, { at });
    await schedules(app).publish(page, { at: new Date(0) });
    await schedules(app).cancel((await pin(page)).id);
    expect((await app.publishing.publish(page)).conflicts).toEqual([]);
  });

  test('holds though its schedule would fail now', async () => {
    const { page } = await publishedPage(app);
    await edit(page, { title: 'secret' });
    const schedule = await schedules(app).publish(page, { at, properties: ['title'] });
    await app.publishing.unpublish(page);
    expect((await schedules(app).list({ record: page })).items[0].willFail).toBe(true);
    await expectEarly(app.publishing.publish(page), schedule);
  });

  test('holds if it is made while the listeners decide', async () => {
    const { page } = await draftPage(app);
    heard(app, 'content.publishing', () => schedules(app).publish(page, { at, manager: app.manager }));
    await expectRefusal(() => app.publishing.publish(page), 'CONFLICT', 'wait for schedule');
  });

  test('costs a publish nothing more for each schedule elsewhere', async () => {
    const { page } = await publishedPage(app);
    const work = async (title: string): Promise<number> => {
      await edit(page, { title });
      return rowsRead(app, (manager) => app.publishing.publish(page, { manager }));
    };
    await pin((await draftPage(app)).page);
    await work('first');
    const before = await work('second');
    await app.sql(`
      INSERT INTO snapshots.schedule (id, run_at, table_id, key, action)
      SELECT -n, run_at, table_id, 'other ' || n, action
      FROM snapshots.schedule, generate_series(1, 1000) n WHERE state = 'pending'`);
    const after = await work('third');
    await app.sql('DELETE FROM snapshots.schedule WHERE id < 0');
    expect(after).toBeLessThan(before + 100);
  });
});

describe('a status', () => {
  test('lists the pending schedules of the record and of its batches', async () => {
    const { page } = await publishedPage(app);
    const batch = await batchOf(page, { action: 'unpublish' });
    const last = await schedules(app).publishBatch(batch, { at });
    const first = await schedules(app).publish(page, { at: new Date('2998-01-01') });
    await schedules(app).cancel((await pin(page)).id);
    const expected = [
      { id: first.id, action: 'publish', at: first.runAt, batch: null },
      { id: last.id, action: 'unpublish', at, batch },
    ];

    expect((await app.publishing.status(page)).schedules).toEqual(expected);
    await edit(page, { title: 'now' });
    expect((await app.publishing.publish(page, { force: true })).schedules).toEqual(expected);
  });

  test('tells a page that was taken down from a new one', async () => {
    const { page, block } = await draftPage(app);
    const listed = async () =>
      (await app.publishing.pending({ type: Page })).items.find(({ id }) => id === page.id).unpublishedAt;
    expect(await app.publishing.unpublish(page)).toMatchObject({ unpublishedAt: null, schedules: [] });
    expect(await listed()).toBeNull();
    const { publishedAt } = await app.publishing.publish(page);

    const { unpublishedAt } = await app.publishing.unpublish(page);

    expect(unpublishedAt.getTime()).toBeGreaterThan(publishedAt.getTime());
    expect(await app.publishing.statuses([page, block])).toMatchObject([
      { unpublishedAt },
      { unpublishedAt },
    ]);
    expect(await listed()).toEqual(unpublishedAt);
    expect((await app.publishing.publish(page)).unpublishedAt).toBeNull();
  });
});
