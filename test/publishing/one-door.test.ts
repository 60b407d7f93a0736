import { ref, Scheduler } from 'nestjs-snapshots';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { ManualScheduler } from '../scheduling/support/manual-scheduler.js';
import { schedules } from '../support/maintenance.js';
import { expectRefusal } from '../support/observations.js';
import {
  addBlock,
  draftPage,
  EDITOR_A,
  EDITOR_B,
  heard,
  imagesOf,
  listed,
  mark,
  outline,
  publishedPage,
  shareApplication,
} from '../support/scenes.js';
import { Block, Image, Page } from '../support/site.js';

const scheduler = new ManualScheduler();
const app = shareApplication({
  options: { scheduling: true, providers: [{ provide: Scheduler, useValue: scheduler }] },
});
const at = new Date(Date.now() + 86_400_000);
let releases = 0;

const retitle = (page, title, manager = app.manager) => manager.update(Page, page.id, { title });
const release = async (from) => (await app.releases.create({ number: `${++releases}.0.0`, from })).number;
const stateOf = async ({ id }) => (await schedules(app).list()).items.find((listed) => listed.id === id);

async function batchOf(record, options = {}) {
  const { id } = await app.batches.create({ name: 'Spring' });
  await app.batches.add(id, record, options);
  return id;
}

describe('the listeners', () => {
  it('are asked before a release is restored to live, about each record that it changes', async () => {
    const [changed, untouched] = [await publishedPage(app), await publishedPage(app)];
    await app.manager.update(Block, changed.block.id, { text: 'DRAFT' });
    const number = await release('draft');
    const later = await publishedPage(app);
    const publishing = heard(app, 'content.publishing');
    const unpublishing = heard(app, 'content.unpublishing', ({ refuse }) => refuse('It must stay.'));

    for (const dryRun of [true, false])
      await expectRefusal(() => app.releases.restore(number, { to: 'live', dryRun }), 'REFUSED', 'must stay');

    expect(await outline(app, changed.page, 'live')).toBe('page: block [image]');
    expect(publishing.slice(2)).toMatchObject([
      { type: 'Page', id: changed.page.id, via: 'release', source: { release: number }, changeCount: 6 },
      { type: 'Page', id: later.page.id, batch: null },
    ]);
    expect(publishing.map(({ id }) => id)).not.toContain(untouched.page.id);
    expect(unpublishing.at(-1)).toMatchObject({ id: later.page.id, source: null });
  });

  it('can refuse a release that was made from the draft', async () => {
    const { page } = await publishedPage(app);
    await retitle(page, 'DRAFT');
    const number = await release('draft');
    heard(app, 'content.publishing', ({ refuse }) => refuse('Never.'));
    await expectRefusal(() => app.releases.restore(number, { to: 'live' }), 'REFUSED', 'Never.');
    expect(await outline(app, page, 'live')).toBe('page: block [image]');
  });

  it('see the plan, and can read what it publishes at its source, through every door', async () => {
    const seen = [];
    heard(app, 'content.publishing', async ({ record, source, via, batch, changes, manager }) => {
      const { title } = await app.history.getAtSnapshot<Page>(record, source, { manager });
      seen.push([via, batch, title, ...listed(changes)]);
    });
    const chosen = async () => {
      const { page } = await publishedPage(app);
      await retitle(page, 'chosen');
      const [from, batch] = [await mark(app), await batchOf(page)];
      await retitle(page, 'DRAFT');
      seen.length = 0;
      return { page, from, batch };
    };

    let { page, from } = await chosen();
    await app.publishing.publish(page, { from });
    expect(seen).toEqual([['publish', null, 'chosen', 'MODIFIED chosen']]);
    let { batch } = await chosen();
    await app.batches.publish(batch);
    expect(seen).toEqual([['batch', batch, 'chosen', 'MODIFIED chosen']]);
    ({ batch } = await chosen());
    await scheduler.deliver((await schedules(app).publishBatch(batch, { at })).id);
    expect(seen).toEqual([['schedule', batch, 'chosen', 'MODIFIED chosen']]);
    ({ page, from } = await chosen());
    await scheduler.deliver((await schedules(app).publish(page, { at, from })).id);
    expect(seen).toEqual([['schedule', null, 'chosen', 'MODIFIED chosen']]);
  });

  it('keep an edit pending that an editor makes while they decide', async () => {
    const { page } = await publishedPage(app);
    await retitle(page, 'seen');
    const asked = heard(app, 'content.publishing', () => retitle(page, 'UNSEEN', app.dataSource.manager));

    const { etag } = await app.publishing.publish(page);

    expect(asked).toHaveLength(1);
    expect(await outline(app, page, 'live')).toBe('seen: block [image]');
    await expectRefusal(() => app.publishing.publish(page, { ifMatch: etag }), 'CONFLICT', '(title)');
  });

  it('are asked again if an edit may have hidden the planned values from one that reads the source', async () => {
    const { page } = await publishedPage(app);
    await retitle(page, 'FORBIDDEN');
    heard(app, 'content.publishing', async ({ record, source, manager, refuse }) => {
      await retitle(page, 'allowed', app.dataSource.manager);
      const { title } = await app.history.getAtSnapshot<Page>(record, source, { manager });
      if (title !== 'allowed') refuse('Not that title.');
    });

    await app.publishing.publish(page);
    expect(await outline(app, page, 'live')).toBe('allowed: block [image]');
  });

  it("publish what they write themselves, and are asked again if that brings another's edit along", async () => {
    const { page, block } = await publishedPage(app);
    const asked = heard(app, 'content.publishing', async ({ manager }) => {
      if (asked.length === 1) await app.manager.update(Block, block.id, { text: 'late' });
      await retitle(page, `stamp ${asked.length}`, manager);
    });

    await app.publishing.publish(page);

    expect(asked.map(({ changes }) => listed(changes))).toEqual([[], ['MODIFIED late', 'MODIFIED stamp 1']]);
    expect(await outline(app, page, 'live')).toBe('stamp 2: late [image]');
  });

  it('cost a publish no statement of their own while the application has none', async () => {
    const { page } = await draftPage(app);
    const logged = vi.spyOn(app.dataSource.logger, 'logQuery');
    const plansShown = () => logged.mock.calls.filter(([sql]) => sql.includes('show_plan')).length;
    onTestFinished(() => logged.mockRestore());

    await app.publishing.publish(page);
    expect(plansShown()).toBe(0);
    heard(app, 'content.unpublishing');
    await app.publishing.unpublish(page);
    expect(plansShown()).toBe(1);
  });
});

describe('a plan', () => {
  it('is the same in a dry run and in the result, and names the other owners', async () => {
    const [one, other] = [await publishedPage(app), await publishedPage(app)];
    await imagesOf(app, other.gallery).add(one.image);
    await app.manager.update(Image, one.image.id, { caption: 'shared' });
    await addBlock(app, one.page, 'added');

    const { changes, changeCount, otherOwners, conflicts } = await app.publishing.publish(one.page, {
      dryRun: true,
    });

    expect([listed(changes), changeCount, conflicts]).toEqual([['CREATED added', 'MODIFIED shared'], 2, []]);
    expect(otherOwners.map(({ type, id }) => `${type} ${id}`).sort()).toEqual([
      `Block ${other.block.id}`,
      `Gallery ${other.gallery.id}`,
      `Page ${other.page.id}`,
    ]);
    expect(await app.publishing.publish(one.page)).toMatchObject({
      changes,
      changeCount,
      otherOwners,
      conflicts,
    });
  });

  it('lists the conflicts that force overrules', async () => {
    const { page, published } = await publishedPage(app);
    await retitle(page, 'newer');
    await app.publishing.publish(page);
    const { conflicts } = await app.publishing.publish(page, { from: published, force: true, dryRun: true });
    expect(conflicts).toEqual([
      { subject: { type: 'Page', id: page.id, title: 'newer' }, member: null, properties: [] },
    ]);
  });

  it('takes a held record off live with its deleted page', async () => {
    const { page, block } = await publishedPage(app);
    await app.manager.delete(Page, page.id);
    await app.publishing.publish(page, { except: [block] });
    expect(await app.publishing.status(block)).toMatchObject({ isLive: false });
  });

  it("asks for the stage of a publish's snapshot, if that publish held something back", async () => {
    const { page, block } = await publishedPage(app);
    await retitle(page, 'new');
    await app.manager.update(Block, block.id, { text: 'HELD' });
    const from = { snapshot: (await app.publishing.publish(page, { except: [block] })).snapshot.id };
    await retitle(page, 'newest');
    await app.publishing.publish(page, { except: [block] });

    for (const call of [
      () => app.publishing.publish(page, { from, force: true }),
      () => batchOf(page, { from }),
      () => schedules(app).publish(page, { at, from }),
      () => app.previews.create({ record: page, from }),
      () => app.releases.create({ number: '99.0.0', with: [{ record: page, from }] }),
    ])
      await expectRefusal(call, 'INVALID_POINT', "stage: 'live'");
    await app.publishing.publish(page, { from: { ...from, stage: 'live' }, force: true });
    expect(await outline(app, page, 'live')).toBe('new: block [image]');
  });
});

describe('a state that has waited', () => {
  const overtakers = {
    'the page is unpublished': ({ page }) => app.publishing.unpublish(page),
    'a block is unpublished': ({ block }) => app.publishing.unpublish(block),
    'a new block is deleted': ({ added }) => app.manager.delete(Block, added.id),
    'a release takes the page off': ({ without }) => app.releases.restore(without, { to: 'live' }),
    'a release puts an older title back': ({ older }) => app.releases.restore(older, { to: 'live' }),
  };

  it.each(Object.keys(overtakers))('is in conflict after %s', async (name) => {
    const without = await release('live');
    const { page, block } = await publishedPage(app);
    const older = await release('live');
    await retitle(page, 'second');
    await app.publishing.publish(page);
    await retitle(page, 'third');
    await app.manager.update(Block, block.id, { text: 'edited' });
    const added = await addBlock(app, page, 'added');
    const batch = await batchOf(page);
    const schedule = await schedules(app).publish(page, { at, from: 'draft' });
    expect((await stateOf(schedule)).willFail).toBeUndefined();

    await overtakers[name]({ page, block, added, without, older });
    const live = await outline(app, page, 'live');

    expect((await app.batches.get(batch)).members[0].conflicts).not.toEqual([]);
    expect(await stateOf(schedule)).toMatchObject({ willFail: true });
    await expectRefusal(() => app.batches.publish(batch), 'CONFLICT', `Page ${page.id}`);
    await scheduler.deliver(schedule.id);
    expect(await stateOf(schedule)).toMatchObject({ state: 'failed', errorCode: 'CONFLICT' });
    expect(await outline(app, page, 'live')).toBe(live);

    await app.batches.publish(batch, { force: true });
    expect(await outline(app, page, 'live')).toBe('third: edited [image], added');
  });

  it('is in conflict if a new page is deleted, and not once it has been chosen again', async () => {
    const [deleted, offline] = [await draftPage(app), await publishedPage(app)];
    const [one, other] = [await batchOf(deleted.page), await batchOf(offline.page)];
    await app.manager.delete(Page, deleted.page.id);
    await expectRefusal(() => app.batches.publish(one), 'CONFLICT', 'deleted');
    expect(await outline(app, deleted.page, 'live')).toBeNull();

    await app.publishing.unpublish(offline.page);
    await app.batches.add(other, offline.page);
    expect(await app.batches.publish(other)).toMatchObject({ changeCount: 5 });
  });

  it('is in no conflict over a shared image that left live with another page', async () => {
    const [waiting, other] = [await draftPage(app), await publishedPage(app)];
    await imagesOf(app, waiting.gallery).add(other.image);
    const batch = await batchOf(waiting.page);
    await app.publishing.unpublish(other.page);
    await app.batches.publish(batch);
    expect(await outline(app, waiting.page, 'live')).toBe('page: block [image, image]');
  });

  it('holds records back in a batch, a schedule and a preview', async () => {
    const { page, block } = await publishedPage(app);
    const except = [block];
    await app.manager.update(Block, block.id, { text: 'HELD' });
    await retitle(page, 'batch');
    const batch = await batchOf(page, { except });
    const schedule = await schedules(app).publish(page, { at, except });
    const { token } = await app.previews.create({ record: page, except });
    await retitle(page, 'later');

    expect(await outline(app, page, { batch })).toBe('batch: block [image]');
    expect(await outline(app, page, { preview: token })).toBe('later: block [image]');
    await app.batches.publish(batch);
    expect(await outline(app, page, 'live')).toBe('batch: block [image]');
    await scheduler.deliver(schedule.id);
    expect(await outline(app, page, 'live')).toBe('later: block [image]');
  });

  it("is guarded by its batch's etag, and a restore by that of its dry run", async () => {
    const { page } = await publishedPage(app);
    const batch = await batchOf(page);
    const ifMatch = (await app.batches.get(batch)).etag;
    await app.batches.add(batch, page, { ifMatch });
    await expectRefusal(() => app.batches.publish(batch, { ifMatch }), 'CONFLICT', 'Batch');
    await expectRefusal(() => app.batches.discard(batch, { ifMatch }), 'CONFLICT', 'Batch');

    const number = await release('live');
    const { etag } = await app.releases.restore(number, { to: 'live', dryRun: true });
    await app.publishing.unpublish(page);
    await expectRefusal(
      () => app.releases.restore(number, { to: 'live', ifMatch: etag }),
      'CONFLICT',
      'site',
    );
  });
});

describe('a preview', () => {
  it('is refused as its publish would be, with no title in the message', async () => {
    const [one, other] = [await publishedPage(app), await publishedPage(app)];
    await app.manager.update(Page, one.page.id, { slug: null, title: 'SECRET' });
    await app.manager.update(Page, other.page.id, { slug: one.page.slug });
    const batch = await batchOf(other.page);
    const { token } = await app.previews.create({ record: other.page });

    await expectRefusal(() => app.batches.publish(batch), 'UNIQUE_CONFLICT', 'slug');
    const schedule = await schedules(app).publish(other.page, { at });
    for (const point of [{ batch }, { preview: token }])
      await expectRefusal(() => outline(app, other.page, point), 'UNIQUE_CONFLICT', /^[^"]*slug/);
    expect(await stateOf(schedule)).toMatchObject({ willFail: true });

    await app.batches.add(batch, one.page);
    expect(await outline(app, one.page, { batch })).toBe('SECRET: block [image]');
  });

  it('has only live rows, and refuses what would speak of the real site', async () => {
    const { page } = await draftPage(app);
    await app.stages.run({ batch: await batchOf(page) }, async () => {
      const live = app.manager
        .createQueryBuilder(Page, 'page')
        .where(app.publishing.condition(Page, 'page', 'live'));
      expect(await live.andWhere({ id: page.id }).getCount()).toBe(1);
      await expectRefusal(() => app.publishing.status(page), 'INVALID_POINT', 'inside a preview');
      await expectRefusal(
        () => app.publishing.condition(Page, 'page', 'published'),
        'INVALID_POINT',
        'preview',
      );
    });
  });

  it('is listed while its link works', async () => {
    const { page } = await draftPage(app);
    const batch = await batchOf(page);
    const create = (target) => app.authors.run(EDITOR_A, () => app.previews.create(target));
    const [first, revoked, last] = [
      await create({ record: page }),
      await create({ record: page }),
      await create({ record: page }),
    ];
    const ofBatch = await create({ batch });
    await app.previews.revoke(revoked.id);

    const { items, next } = await app.previews.list({ record: ref(Page, page.id), limit: 1 });
    const subject = { type: 'Page', id: page.id, title: 'page' };
    expect(items).toEqual([
      { id: last.id, subject, batch: null, author: EDITOR_A, expiresAt: last.expiresAt },
    ]);
    expect(await app.previews.list({ record: page, cursor: next })).toMatchObject({
      items: [{ id: first.id }],
      next: null,
    });
    expect((await app.previews.list({ batch })).items).toMatchObject([
      { id: ofBatch.id, subject: null, batch },
    ]);
  });
});

describe('a guarded save', () => {
  const save = (page, ifMatch, title) =>
    app.publishing.guard(page, { ifMatch }, async (manager, newEtag) => {
      await retitle(page, title, manager);
      return newEtag();
    });

  it('gives the etag for the next one, which a publish by someone else does not fail', async () => {
    const { page, block } = await publishedPage(app);
    await app.manager.delete(Block, block.id);
    const first = await save(page, (await app.publishing.status(page)).etag, 'first');
    expect(first).toBe((await app.publishing.status(page)).etag);

    await app.authors.run(EDITOR_B, () => app.publishing.publish(page));
    await expectRefusal(
      () => app.publishing.unpublish(page, { ifMatch: first }),
      'CONFLICT',
      `Editor B published Page ${page.id}.`,
    );
    await save(page, first, 'second');
    expect(await outline(app, page, 'draft')).toBe('second: ');
  });

  it('says who changed what', async () => {
    const { page, block } = await publishedPage(app);
    const gone = await addBlock(app, page, 'gone');
    const { etag } = await app.publishing.status(page);
    await app.authors.run(EDITOR_A, () => app.manager.delete(Block, gone.id));
    await app.authors.run(EDITOR_B, () => app.manager.update(Block, block.id, { text: 'edited' }));

    const error = await save(page, etag, 'lost').catch((thrown) => thrown);

    expect(error.message).toContain(
      `Editor B modified Block ${block.id} (text); Editor A deleted Block ${gone.id}.`,
    );
    expect(error.details.changes).toEqual([
      { type: 'Block', id: `${block.id}`, action: 'MODIFIED', author: EDITOR_B, columns: ['text'] },
      { type: 'Block', id: `${gone.id}`, action: 'DELETED', author: EDITOR_A, columns: [] },
    ]);
  });
});
