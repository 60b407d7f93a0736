import { PruneService, ref, Scheduler } from 'nestjs-snapshots';
import { describe, expect, it, vi } from 'vitest';
import { ManualScheduler } from '../scheduling/support/manual-scheduler.js';
import { boot } from '../support/application.js';
import { erase, schedules } from '../support/maintenance.js';
import {
  addBlock,
  draftPage,
  heard,
  imagesOf,
  mark,
  newImage,
  outline,
  shareApplication,
} from '../support/scenes.js';
import { Block, Gallery, Image, Page } from '../support/site.js';

const person = (id: string) => ({ type: 'User', id, name: id });
const [WRITER, CHIEF, DEPUTY] = ['writer', 'chief', 'deputy'].map(person);
const AGENT = { type: 'Agent', id: 'bot' };
const codeOf = (call: Promise<unknown>) =>
  call.then(
    () => 'done',
    ({ code }) => code,
  );

/** The steps of a review in one application. */
function desk(app) {
  const as = (author, work) => app.authors.run(author, work);
  const edit = (entity, { id }, values, author = WRITER) =>
    as(author, () => app.manager.update(entity, id, values));
  const approve = (batch, author = CHIEF, options = {}) =>
    as(author, () => app.batches.approve(batch, options));
  async function livePage() {
    const seeded = await as(WRITER, () => draftPage(app));
    await app.publishing.publish(seeded.page, { override: 'The first content' });
    return seeded;
  }
  async function submitted(...records) {
    const { id } = await app.batches.create({ name: 'For review' });
    for (const record of records) await app.batches.add(id, record);
    await as(WRITER, () => app.batches.submit(id, { message: 'Please' }));
    return id;
  }
  const reviewOf = async (batch) => (await app.batches.get(batch)).review;
  return { as, edit, approve, livePage, submitted, reviewOf };
}

describe('with review', () => {
  const scheduler = new ManualScheduler();
  const providers = [{ provide: Scheduler, useValue: scheduler }];
  const app = shareApplication({ options: { review: {}, scheduling: true, providers } });
  const { as, edit, approve, livePage, submitted, reviewOf } = desk(app);

  it('publishes what was approved, while the writer goes on', async () => {
    const { page } = await as(WRITER, () => draftPage(app));
    const told = ['submitted', 'approved'].map((name) => heard(app, `review.${name}`));
    const batch = await submitted(page);
    const listed = async (review) =>
      (await app.batches.list({ review, record: page })).items.map(({ id }) => id);
    expect([await listed('waiting'), await listed('approved'), await listed('none')]).toEqual([
      [batch],
      [],
      [],
    ]);
    expect(await codeOf(app.batches.publish(batch, { force: true }))).toBe('NOT_APPROVED');
    await edit(Page, page, { title: 'unseen' });

    const { etag } = await app.batches.get(batch);
    expect(await approve(batch, CHIEF, { ifMatch: etag, message: 'Good' })).toEqual({
      state: 'approved',
      submission: { author: WRITER, message: 'Please', createdAt: expect.any(Date) },
      verdicts: [
        { kind: 'approved', author: CHIEF, message: 'Good', createdAt: expect.any(Date), changedSince: [] },
      ],
    });
    expect(await listed('approved')).toEqual([batch]);
    expect(await codeOf(app.publishing.publish(page))).toBe('NOT_APPROVED');
    await app.batches.publish(batch, { ifMatch: etag });
    expect(await outline(app, page, 'live')).toBe('page: block [image]');
    expect([(await reviewOf(batch)).state, await listed('approved')]).toEqual(['approved', []]);
    expect(told).toEqual([
      [{ batch, name: 'For review', author: WRITER, message: 'Please', state: 'waiting' }],
      [{ batch, name: 'For review', author: CHIEF, message: 'Good', state: 'approved' }],
    ]);
  });

  it('checks every door, and logs the reason of an override', async () => {
    const { page, block } = await livePage();
    await edit(Page, page, { title: 'new' });
    await edit(Block, block, { text: 'new' });
    const from = await mark(app);
    const { number } = await app.releases.create({ number: '1.0.0', from: 'draft' });
    const batch = await submitted(page);
    const doors = [
      (options) => app.publishing.publish(page, { ...options, force: true }),
      (options) => app.publishing.publish(block, options),
      (options) => app.publishing.publish(page, { ...options, properties: ['title'] }),
      (options) => app.publishing.publish(page, { ...options, from, except: [block] }),
      (options) => app.publishing.hotfix(page, { slug: 'fixed' }, options),
      (options) => app.batches.publish(batch, options),
      (options) => app.releases.restore(number, { ...options, to: 'live' }),
    ];
    for (const door of doors) {
      expect([await codeOf(door({})), await codeOf(door({ dryRun: true }))]).toEqual([
        'NOT_APPROVED',
        'NOT_APPROVED',
      ]);
      expect(await codeOf(door({ dryRun: true, override: 'Urgent' }))).toBe('done');
      expect(await codeOf(door({ override: ' ' }))).toBe('INVALID_ARGUMENT');
    }
    expect(await outline(app, page, 'live')).toBe('page: block [image]');

    const override = () => app.publishing.publish(page, { override: 'A court order' });
    await app.authors.run(CHIEF, override, { context: { request: 'r1' } });
    const { items } = await app.history.log({ context: { override: 'A court order' } });
    const entry = {
      action: 'PUBLISHED',
      author: CHIEF,
      context: { request: 'r1', override: 'A court order' },
    };
    expect(items).toMatchObject([entry, entry]);
  });

  it.each(['unapproved', 'approved', 'overridden'])(
    'checks a schedule at its time, when it is %s',
    async (how) => {
      const { page } = await livePage();
      await edit(Page, page, { title: 'new' });
      const override = how === 'overridden' ? 'Agreed by phone' : undefined;
      const { id } = await schedules(app).publish(page, { at: new Date(Date.now() + 86_400_000), override });
      if (how === 'approved') await approve(await submitted(page));
      const listed = async () => (await schedules(app).list({ record: page })).items[0];

      expect((await listed()).willFail).toBe(how === 'unapproved' || undefined);
      await scheduler.deliver(id);
      expect((await listed()).errorCode).toBe(how === 'unapproved' ? 'NOT_APPROVED' : null);
      const [last] = (await app.history.log({ record: page })).items;
      expect([last.action, last.context]).toEqual([
        how === 'unapproved' ? 'MODIFIED' : 'PUBLISHED',
        override ? { override } : null,
      ]);
    },
  );

  it('names the changes that lack approval, and who wrote them', async () => {
    const { page } = await livePage();
    await edit(Page, page, { title: 'new' }, { ...AGENT, onBehalfOf: DEPUTY } as never);
    const error = await app.publishing.publish(page).catch((thrown) => thrown);
    expect([error.getStatus(), error.message]).toEqual([
      409,
      expect.stringContaining(`Page ${page.id} (title) by Agent bot for deputy`),
    ]);
    expect(error.details.changes).toEqual([
      {
        type: 'Page',
        id: String(page.id),
        action: 'MODIFIED',
        columns: ['title'],
        author: { ...AGENT, onBehalfOf: DEPUTY },
      },
    ]);
  });

  it('ends the approval of what has changed in a member that is added again, and shows what that is', async () => {
    const { page, block, gallery } = await livePage();
    await edit(Page, page, { title: 'seen', slug: 'seen' });
    await edit(Block, block, { text: 'seen' });
    const batch = await submitted(page);
    const { etag } = await app.batches.get(batch);
    await approve(batch);
    await app.batches.add(batch, page);
    expect((await reviewOf(batch)).state).toBe('approved');

    await edit(Page, page, { title: 'unseen' });
    await imagesOf(app, gallery).add(await newImage(app, 'unseen image'));
    await app.batches.add(batch, page);
    const { state, verdicts } = await reviewOf(batch);
    const changed = verdicts[0].changedSince.map(
      ({ action, title, properties }) => `${action} ${title} ${properties}`,
    );
    expect([state, changed.sort()]).toEqual([
      'waiting',
      ['ADDED unseen image ', 'CREATED unseen image ', 'MODIFIED unseen title'],
    ]);
    expect(await codeOf(app.batches.publish(batch))).toBe('NOT_APPROVED');
    expect(await codeOf(approve(batch, CHIEF, { ifMatch: etag }))).toBe('CONFLICT');
    await app.publishing.publish(page, { properties: ['slug'] });
    await approve(batch);
    await app.batches.publish(batch);
    expect(await outline(app, page, 'live')).toBe('unseen: seen [image, unseen image]');
  });

  it('refuses a verdict whose etag is from before a change to live', async () => {
    const { page } = await livePage();
    await edit(Page, page, { title: 'new' });
    const batch = await submitted(page);
    const { etag } = await app.batches.get(batch);
    await app.publishing.unpublish(page);
    expect(await codeOf(approve(batch, CHIEF, { ifMatch: etag }))).toBe('CONFLICT');
  });

  it('lets nobody approve a change that they have a part in, and nobody without a name', async () => {
    const { page, block } = await livePage();
    await edit(Page, page, { title: 'first words' }, DEPUTY);
    await edit(Page, page, { title: 'first words, and more' });
    await edit(Block, block, { text: 'made for the chief' }, { ...AGENT, onBehalfOf: CHIEF } as never);
    const batch = await submitted(page);
    const other = person('other');
    const refused = [
      WRITER,
      DEPUTY,
      CHIEF,
      AGENT,
      { ...other, onBehalfOf: WRITER },
      { ...AGENT, onBehalfOf: other },
      null,
    ];
    for (const author of refused)
      expect([author, await codeOf(approve(batch, author as never))]).toEqual([author, 'FORBIDDEN']);
    expect(await codeOf(app.batches.reject(batch))).toBe('FORBIDDEN');
    expect((await approve(batch, other)).state).toBe('approved');
  });

  it('lets somebody approve who wrote only what is live already', async () => {
    const { page } = await livePage();
    await as(CHIEF, () => app.publishing.hotfix(page, { title: 'by the chief' }, { override: 'Typo' }));
    await edit(Page, page, { title: 'by the writer' });
    expect((await approve(await submitted(page))).state).toBe('approved');
  });

  it('ends all approvals with a rejection, and with a discarded batch', async () => {
    const { page } = await livePage();
    await edit(Page, page, { title: 'new' });
    const batch = await submitted(page);
    await approve(batch);
    expect((await as(DEPUTY, () => app.batches.reject(batch, { message: 'No' }))).state).toBe('rejected');
    expect((await app.batches.submit(batch)).state).toBe('waiting');
    expect(await codeOf(app.publishing.publish(page))).toBe('NOT_APPROVED');

    await approve(batch, DEPUTY);
    expect(await codeOf(app.publishing.publish(page, { dryRun: true }))).toBe('done');
    await app.batches.discard(batch);
    expect(await codeOf(app.publishing.publish(page))).toBe('NOT_APPROVED');
  });

  it('heeds a rejection that comes while the listeners decide', async () => {
    const { page } = await livePage();
    await edit(Page, page, { title: 'new' });
    const batch = await submitted(page);
    await approve(batch);
    heard(app, 'content.publishing', () =>
      as(DEPUTY, () => app.batches.reject(batch, { manager: app.manager })),
    );
    expect(await codeOf(app.publishing.publish(page))).toBe('NOT_APPROVED');
  });

  it('needs no approval to take content off or to undo, and uses an approval only once', async () => {
    const { page, block } = await livePage();
    await edit(Page, page, { title: 'new' });
    await approve(await submitted(page));
    const { snapshot } = await app.publishing.publish(page);
    await app.publishing.undo(snapshot.id);
    expect(await codeOf(app.publishing.publish(page))).toBe('NOT_APPROVED');

    await app.manager.delete(Block, block.id);
    await app.publishing.publish(ref(Block, block.id));
    await app.publishing.unpublish(page);
    expect(await codeOf(app.publishing.publish(page))).toBe('NOT_APPROVED');
  });

  it('keeps an approval through a hotfix, and through an earlier step of the same work', async () => {
    const { page } = await livePage();
    const batches = [];
    for (const title of ['Monday', 'Tuesday']) {
      await edit(Page, page, { title });
      batches.push(await submitted(page));
      await approve(batches.at(-1));
    }
    await app.publishing.hotfix(page, { slug: 'hotfixed' }, { override: 'Typo' });
    for (const batch of batches) await app.batches.publish(batch);
    expect(await outline(app, page, 'live')).toBe('Tuesday: block [image]');
  });
});

describe('with two approvals for pages', () => {
  const app = shareApplication({ options: { review: { approvals: 2, types: [Page] } } });
  const { edit, approve, livePage, submitted } = desk(app);

  it('counts each person once, also through an agent', async () => {
    const { page } = await livePage();
    await addBlock(app, page, 'new');
    const [batch, other] = [await submitted(page), await submitted(page)];
    await approve(other);
    await approve(batch);
    expect((await approve(batch, { ...AGENT, onBehalfOf: CHIEF } as never)).state).toBe('waiting');
    await expect(app.batches.publish(batch)).rejects.toThrow(/need 2 approvals/);
    expect((await approve(batch, DEPUTY)).state).toBe('approved');
    expect((await app.batches.publish(batch)).changeCount).toBe(1);
  });

  it('reviews an image that a page owns, however it is published, and no other', async () => {
    const { gallery, image } = await livePage();
    const free = await newImage(app, 'free');
    const loose = await app.manager.save(
      app.manager.create(Gallery, { name: 'loose', images: [free, image] }),
    );
    await app.publishing.publish(loose);

    await edit(Image, image, { caption: 'new' });
    expect(await codeOf(app.publishing.publish(loose))).toBe('NOT_APPROVED');
    await imagesOf(app, gallery).remove(image);
    expect(await codeOf(app.publishing.publish(image))).toBe('NOT_APPROVED');
    await edit(Image, free, { caption: 'new' });
    expect(await codeOf(app.publishing.publish(free))).toBe('done');
  });
});

it('blocks nothing without the option', async () => {
  const app = await boot();
  const { as, edit, approve, livePage, submitted } = desk(app);
  const { page } = await livePage();
  await edit(Page, page, { title: 'new' });
  const batch = await submitted(page);
  expect([app.batches.requiredApprovals, await codeOf(approve(batch, WRITER))]).toEqual([0, 'FORBIDDEN']);
  await as(CHIEF, () => app.batches.reject(batch));
  await app.batches.publish(batch);
  expect(await codeOf(approve(batch))).toBe('REFUSED');
});

it("leaves the application's own event review.approved to its handler, and sends it no notification", async () => {
  const app = await boot({ options: { handlers: { save: { on: { 'review.approved': true } } } } });
  const { edit, approve, livePage, submitted } = desk(app);
  const { page } = await livePage();
  await edit(Page, page, { title: 'new' });
  const trigger = vi.spyOn(app.dispatcher, 'trigger');
  const told = heard(app, 'review.approved');
  await approve(await submitted(page));
  expect([told.length, trigger.mock.calls]).toEqual([1, []]);

  await app.events.emitAsync('review.approved', { record: page });
  expect((await app.history.snapshots(page)).items[0].event).toBe('review.approved');
});

it('keeps a review through pruning, and lets erasing reach its authors', async () => {
  const app = await boot({ options: { review: {} } });
  const { edit, approve, livePage, submitted, reviewOf } = desk(app);
  const { page } = await livePage();
  const batch = await submitted();
  await edit(Page, page, { title: 'first words' }, DEPUTY);
  await edit(Page, page, { title: 'last words' });
  await app.batches.add(batch, page);
  await edit(Page, page, { title: 'later' });
  const prune = () => app.nest.get(PruneService).prune({ keepLast: 1, includePending: true });

  await prune();
  expect(await codeOf(approve(batch, DEPUTY))).toBe('FORBIDDEN');
  await approve(batch);
  await prune();
  await erase(app).author(CHIEF);
  await erase(app).author(WRITER);
  expect(await reviewOf(batch)).toMatchObject({
    state: 'approved',
    submission: { author: null },
    verdicts: [{ author: null }],
  });
  await app.batches.publish(batch);
  expect(await outline(app, page, 'live')).toBe('last words: block [image]');
});

it.each([{ approvals: 0 }, { types: [] }, { types: [class Unknown {}] }, true])(
  'refuses the option %j at boot',
  async (review) => {
    await expect(boot({ options: { review } as never })).rejects.toMatchObject({ code: 'INVALID_OPTIONS' });
  },
);
