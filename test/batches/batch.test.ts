import { ref, Scheduler, SnapshotMigration } from 'nestjs-snapshots';
import { describe, expect, it } from 'vitest';
import { ManualScheduler } from '../admin/support/admin.js';
import { itemsOf as feedItemsOf } from '../feed/support/feed.js';
import { boot, moduleDatabase } from '../support/application.js';
import { doctor, erase, prune, schedules, tablesHolding, versionsOf } from '../support/maintenance.js';
import { countRows, expectRefusal, logged } from '../support/observations.js';
import {
  addBlock,
  begin,
  draftPage,
  EDITOR_A,
  heard,
  imagesOf,
  listed,
  mark,
  outcomesOf,
  outline,
  publishedPage,
  shareApplication,
  statesOf,
} from '../support/scenes.js';
import { Block, Image, Page } from '../support/site.js';

async function batchOf(app, ...members: (object | [record: object, options: object])[]): Promise<string> {
  const { id } = await app.batches.create({ name: 'Spring' });
  for (const member of members) await app.batches.add(id, ...[member].flat());
  return id;
}

describe('a batch', () => {
  const scheduler = new ManualScheduler();
  const app = shareApplication({
    options: { scheduling: true, providers: [{ provide: Scheduler, useValue: scheduler }] },
  });
  const retitle = (page, title: string, manager = app.manager) => manager.update(Page, page.id, { title });
  const tomorrow = { at: new Date(Date.now() + 86_400_000) };

  it('pins a member that is added again in a transaction that writes nothing else', async () => {
    const [{ page }, other] = [await publishedPage(app), await publishedPage(app)];
    const id = await batchOf(app, page, other.page);
    await retitle(page, 'Chosen');
    await app.manager.transaction((manager) => app.batches.add(id, page, { manager }));
    await retitle(page, 'Later');
    expect((await app.batches.get(id)).members).toMatchObject([{ isEdited: true }, { isEdited: false }]);
    await app.batches.publish(id);
    expect(await outline(app, page, 'live')).toMatch(/^Chosen:/);
  });

  it('publishes and unpublishes its members as they were added, with one snapshot', async () => {
    const [edited, fresh, old] = [await publishedPage(app), await draftPage(app), await publishedPage(app)];
    await retitle(edited.page, 'pinned');
    const id = await batchOf(app, edited.page, fresh.page, [old.page, { action: 'unpublish' }]);
    await retitle(edited.page, 'later');
    const [published, unpublished] = [heard(app, 'content.published'), heard(app, 'content.unpublished')];
    const snapshots = heard(app, 'snapshot.created');

    expect(await app.batches.publish(id, { dryRun: true })).toEqual({
      changes: expect.toSatisfy((changes) => changes.length === 11),
      changeCount: 11,
      otherOwners: [],
      conflicts: [],
      snapshot: null,
    });
    let result;
    const items = await feedItemsOf(
      app,
      async () => (result = await app.batches.publish(id, { message: 'Go' })),
    );

    expect(result).toMatchObject({
      changeCount: 11,
      snapshot: { event: 'contentAction.publish', message: 'Go' },
    });
    expect(items).toHaveLength(1);
    expect(await outline(app, edited.page, 'live')).toBe('pinned: block [image]');
    expect(await statesOf(app, edited.page, fresh.page, old.page)).toEqual([
      'modified',
      'published',
      'draft',
    ]);
    await expect.poll(() => published.map((event) => event.id)).toEqual([edited.page.id, fresh.page.id]);
    expect(unpublished).toMatchObject([{ id: old.page.id, snapshot: { id: result.snapshot.id } }]);
    expect(snapshots).toHaveLength(1);

    expect(await app.batches.get(id)).toMatchObject({ publishedAt: expect.any(Date), memberCount: 3 });
    await expectRefusal(() => app.batches.publish(id), 'REFUSED', 'has been published');
    await expectRefusal(() => app.batches.add(id, old.page), 'REFUSED', 'has been published');
    expect(await outline(app, edited.page, { batch: id })).toBe('pinned: block [image]');
  });

  it('tells what each member would change and whether it was edited since, and moves a pin', async () => {
    const [{ page, block }, old] = [await publishedPage(app), await publishedPage(app)];
    const added = await addBlock(app, page, 'added');
    const id = await app.authors.run(EDITOR_A, () => batchOf(app, page, [old.page, { action: 'unpublish' }]));
    const told = async () =>
      (await app.batches.get(id)).members.map(({ changes, isEdited }) => [isEdited, ...listed(changes)]);
    const leaving = ['block', 'gallery', 'image', 'page'].map((title) => `UNPUBLISHED ${title}`);
    expect(await told()).toEqual([
      [false, 'CREATED added'],
      [false, ...leaving],
    ]);

    await app.manager.delete(Block, added.id);
    await app.manager.update(Block, block.id, { text: 'edited' });
    expect((await told())[0]).toEqual([true, 'CREATED added']);
    await app.batches.add(id, page);
    await app.batches.remove(id, old.page);
    expect(await told()).toEqual([[false, 'MODIFIED edited']]);
    expect((await app.batches.list({ limit: 1 })).items).toEqual([
      {
        id,
        name: 'Spring',
        author: EDITOR_A,
        createdAt: expect.any(Date),
        publishedAt: null,
        snapshot: null,
        memberCount: 1,
      },
    ]);
  });

  it('shows a conflict with live and one between members, and then changes nothing unless forced', async () => {
    const [one, two, three] = [await publishedPage(app), await publishedPage(app), await publishedPage(app)];
    await imagesOf(app, two.gallery).add(one.image);
    await app.manager.update(Image, one.image.id, { caption: 'older' });
    await retitle(three.page, 'chosen');
    const id = await batchOf(app, one.page, three.page);
    await app.manager.update(Image, one.image.id, { caption: 'newer' });
    await app.batches.add(id, two.page);
    await retitle(three.page, 'published since');
    await app.publishing.publish(three.page);

    expect((await app.batches.get(id)).members.map(({ conflicts }) => conflicts)).toMatchObject([
      [{ subject: { type: 'Image', id: one.image.id }, member: { type: 'Page', id: two.page.id } }],
      [{ subject: { type: 'Page', id: three.page.id }, member: null }],
      [{ subject: { type: 'Image', id: one.image.id }, member: { type: 'Page', id: one.page.id } }],
    ]);
    await expectRefusal(() => app.batches.publish(id), 'CONFLICT', 'different states of Image');
    expect(await outline(app, one.page, 'live')).toBe('page: block [image]');

    await app.batches.publish(id, { force: true });
    expect(await outline(app, one.page, 'live')).toBe('page: block [newer]');
    expect(await outline(app, three.page, 'live')).toBe('chosen: block [image]');
  });

  it('finds a unique conflict in a dry run, lets members swap a unique value, and can be refused', async () => {
    const [one, two] = [await publishedPage(app), await publishedPage(app)];
    await app.manager.update(Page, one.page.id, { slug: null });
    await app.manager.update(Page, two.page.id, { slug: one.page.slug });
    await app.manager.update(Page, one.page.id, { slug: two.page.slug });
    const id = await batchOf(app, one.page);
    await expectRefusal(() => app.batches.publish(id, { dryRun: true }), 'UNIQUE_CONFLICT', 'slug');

    await app.batches.add(id, two.page);
    let refuses = true;
    heard(
      app,
      'content.publishing',
      (event) => refuses && event.id === two.page.id && event.refuse('Not yet'),
    );
    await expectRefusal(() => app.batches.publish(id), 'REFUSED', 'Not yet');
    refuses = false;
    expect(await outcomesOf([app.batches.publish(id), app.batches.publish(id)])).toEqual(['REFUSED', 'done']);
    expect(await statesOf(app, one.page, two.page)).toEqual(['published', 'published']);
  });

  it("pins what the caller's transaction commits, and nothing of one that is open beside it", async () => {
    const { page, block } = await publishedPage(app);
    const id = await batchOf(app);
    const beside = await begin(app);
    await beside.manager.update(Block, block.id, { text: 'beside' });
    await app.manager.transaction(async (manager) => {
      await retitle(page, 'own', manager);
      await app.batches.add(id, page, { manager });
    });
    await beside.commit();
    await app.batches.publish(id);
    expect(await outline(app, page, 'live')).toBe('own: block [image]');
  });

  it('is a point for a diff, a comparison and a rollback, but cannot be pinned', async () => {
    const { page } = await publishedPage(app);
    await retitle(page, 'pinned');
    const point = { batch: await batchOf(app, page) };
    await retitle(page, 'later');

    expect((await app.history.diff(page, 'live', point)).fields).toMatchObject([
      { from: 'page', to: 'pinned' },
    ]);
    expect((await app.releases.compare('live', point)).items).toMatchObject([
      { id: page.id, title: 'pinned' },
    ]);
    await app.history.rollback(page, point);
    expect(await outline(app, page, 'draft')).toBe('pinned: block [image]');
    await expectRefusal(
      () => app.releases.create({ number: '1.0.0', from: point }),
      'INVALID_POINT',
      'pinned',
    );
  });

  it('is published on a schedule, which fails on a conflict and is cancelled with the batch', async () => {
    const { page } = await publishedPage(app);
    await retitle(page, 'stale');
    const older = await mark(app);
    await retitle(page, 'scheduled');
    const [id, stale, discarded] = [await batchOf(app, page), await batchOf(app), await batchOf(app)];
    await app.batches.add(stale, page, { from: older });
    const due = [];
    for (const batch of [id, stale, discarded])
      due.push(await app.authors.run(EDITOR_A, () => schedules(app).publishBatch(batch, tomorrow)));
    await retitle(page, 'later');
    await app.batches.discard(discarded);
    logged('error');
    for (const schedule of [...due, due[0]]) await scheduler.run(schedule.id);

    expect(await outline(app, page, 'live')).toBe('scheduled: block [image]');
    expect((await app.publishing.status(page)).publisher).toEqual(EDITOR_A);
    const ended = [id, stale, discarded].map(async (batch) => (await schedules(app).list({ batch })).items);
    expect((await Promise.all(ended)).flat()).toMatchObject([
      { batch: id, subject: null, state: 'done' },
      { state: 'failed', errorCode: 'CONFLICT' },
      { state: 'cancelled' },
    ]);
    await expectRefusal(() => app.batches.get(discarded), 'NOT_FOUND', 'no batch');
  });

  it('is not needed to schedule one pinned state', async () => {
    const { page } = await publishedPage(app);
    await retitle(page, 'reviewed');
    const pins = await countRows(app, 'snapshots.choice');
    const schedule = await schedules(app).publish(page, { ...tomorrow, from: await mark(app) });
    await schedules(app).cancel((await schedules(app).publish(page, { ...tomorrow, from: 'draft' })).id);
    await retitle(page, 'later');
    await scheduler.run(schedule.id);

    expect(schedule.isPinned).toBe(true);
    expect(await outline(app, page, 'live')).toBe('reviewed: block [image]');
    expect(await countRows(app, 'snapshots.choice')).toBe(pins);
  });

  it('refuses bad input', async () => {
    const { page, published } = await publishedPage(app);
    const id = await batchOf(app);
    const add =
      (options, record: object = page) =>
      () =>
        app.batches.add(id, record, options);
    await expectRefusal(() => app.batches.create({ name: ' ' }), 'INVALID_ARGUMENT', 'name must be');
    await expectRefusal(() => app.batches.publish('x'), 'NOT_FOUND', 'not the id of a batch');
    await expectRefusal(() => outline(app, page, { batch: 999_999 }), 'NOT_FOUND', 'no batch 999999');
    await expectRefusal(add({ action: 'delete' }), 'INVALID_ARGUMENT', 'action must be');
    await expectRefusal(add({ action: 'unpublish', from: published }), 'INVALID_ARGUMENT', 'from has no');
    await expectRefusal(add({}, ref(Page, 999_999)), 'NOT_FOUND', 'Page 999999');
    expect(await app.batches.publish(id)).toEqual({
      changes: [],
      changeCount: 0,
      otherOwners: [],
      conflicts: [],
      snapshot: null,
    });
  });
});

it('has its pins spared by pruning until it is published, and reached by erasing', async () => {
  const app = await boot();
  const [{ page, block }, leaver] = [await publishedPage(app), await draftPage(app)];
  await app.manager.update(Block, block.id, { text: 'pinned' });
  await app.manager.update(Page, page.id, { title: 'PRIVATE' });
  const id = await app.authors.run({ type: 'User', id: 'PRIVATE' }, () => batchOf(app, page, leaver.page));
  await app.manager.update(Block, block.id, { text: 'later' });
  await app.manager.update(Page, page.id, { title: 'erased' });
  await app.manager.delete(Page, leaver.page.id);
  expect(await outline(app, page, { batch: id })).toBe('PRIVATE: pinned [image]');

  await prune(app, { keepLast: 1, includePending: true });
  await app.publishing.publish(page, { except: [block] });
  await erase(app).field(page, 'title', { keepCurrent: true });
  await erase(app).record(leaver.page);
  await erase(app).author({ type: 'User', id: 'PRIVATE' });
  expect(await tablesHolding(app, 'PRIVATE')).toEqual([]);
  expect(await outline(app, leaver.page, { batch: id })).toBeNull();
  expect((await app.batches.get(id)).members).toHaveLength(1);

  await app.batches.publish(id);
  expect(await outline(app, page, 'live')).toBe('erased: pinned [image]');
  await app.publishing.publish(page);
  await prune(app, { keepLast: 1 });
  expect(await versionsOf(app, block)).toHaveLength(1);
  expect(await doctor(app).check()).toEqual([]);
});

it('follows a migration of values and ids, as does a patched release', async () => {
  const url = await moduleDatabase();
  const before = await boot({ url });
  const { page, block } = await publishedPage(before);
  await before.manager.update(Block, block.id, { text: 'pinned' });
  const id = await batchOf(before, block);
  await before.releases.create({ number: '1.0.1', with: [{ record: page, from: 'draft' }] });
  await before.manager.update(Block, block.id, { text: 'later' });
  const migration = new (class extends SnapshotMigration {
    change = (operations) => operations.transform('block', { id: 'id + 100', text: 'upper(text)' });
  })();
  await before.manager.transaction((manager) => migration.up(manager.queryRunner));

  const app = await boot({ url });
  await app.batches.publish(id);
  for (const point of ['live', { release: '1.0.1' }] as const)
    expect(await outline(app, page, point)).toBe('page: PINNED [image]');
});
