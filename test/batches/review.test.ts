import { ref, Scheduler } from 'nestjs-snapshots';
import { EntitySchema } from 'typeorm';
import { describe, expect, it, vi } from 'vitest';
import { ManualScheduler } from '../scheduling/support/manual-scheduler.js';
import { boot } from '../support/application.js';
import { publishedStory, Scene, Story } from '../support/lists.js';
import { erase, prune, schedules, tablesHolding, versionsOf } from '../support/maintenance.js';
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
    const asked = heard(app, 'content.publishing');
    await app.authors.run(CHIEF, override, { context: { request: 'r1' } });
    expect(asked).toMatchObject([{ author: CHIEF, override: 'A court order' }]);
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

  it.each([false, true])(
    'ends the override of a scheduled batch if a member is added: %s',
    async (isAdded) => {
      const { page } = await livePage();
      await edit(Page, page, { title: 'agreed' });
      const batch = await submitted(page);
      const at = new Date(Date.now() + 86_400_000);
      const { id } = await schedules(app).publishBatch(batch, { at, override: 'Agreed by phone' });
      await edit(Page, page, { title: 'slipped in' });
      if (isAdded) await app.batches.add(batch, page);
      const listed = async () => (await schedules(app).list({ batch })).items[0];

      expect((await listed()).willFail).toBe(isAdded || undefined);
      await scheduler.deliver(id);
      expect([(await listed()).errorCode, await outline(app, page, 'live')]).toEqual(
        isAdded ? ['NOT_APPROVED', 'page: block [image]'] : [null, 'agreed: block [image]'],
      );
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

  it('lets no other call use the approval of what has left the batch', async () => {
    const [{ page }, { page: other }] = [await livePage(), await livePage()];
    for (const one of [page, other]) await edit(Page, one, { title: 'wrong', slug: `seen ${one.id}` });
    const block = await addBlock(app, page, 'wrong');
    const from = await mark(app);
    const batch = await submitted(page, other);
    await approve(batch);

    await app.batches.remove(batch, other);
    expect((await reviewOf(batch)).state).toBe('approved');
    expect(await codeOf(app.publishing.publish(other))).toBe('NOT_APPROVED');

    await edit(Page, page, { title: 'right' });
    await edit(Block, block, { text: 'right' });
    await app.batches.add(batch, page);
    expect((await reviewOf(batch)).verdicts[0].changedSince).toMatchObject([
      { type: 'Block', action: 'MODIFIED', properties: ['text'] },
      { type: 'Page', action: 'MODIFIED', properties: ['title'] },
    ]);
    expect([
      await codeOf(app.publishing.publish(page, { from, properties: ['title'] })),
      await codeOf(app.publishing.publish(block, { from })),
      await codeOf(app.publishing.publish(page, { properties: ['slug'] })),
    ]).toEqual(['NOT_APPROVED', 'NOT_APPROVED', 'done']);
  });

  it('does not call a published batch approved, if only an earlier state was', async () => {
    const { page } = await livePage();
    await edit(Page, page, { title: 'seen' });
    const batch = await submitted(page);
    await approve(batch);
    await edit(Page, page, { title: 'unseen' });
    await app.batches.add(batch, page);
    await app.batches.publish(batch, { override: 'Urgent' });
    expect((await reviewOf(batch)).state).toBe('waiting');
  });

  it("keeps a batch's etag while the writer goes on after a hotfix", async () => {
    const { page } = await livePage();
    await edit(Page, page, { title: 'new' });
    const batch = await submitted(page);
    await app.publishing.hotfix(page, { slug: 'before the review' }, { override: 'Typo' });
    const { etag } = await app.batches.get(batch);
    await edit(Page, page, { title: 'later' });
    expect((await approve(batch, CHIEF, { ifMatch: etag })).state).toBe('approved');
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

  it('knows who wrote what a rollback has brought back, and forgets work that stays discarded', async () => {
    const { page } = await livePage();
    await edit(Page, page, { title: 'by the deputy' }, DEPUTY);
    await as(WRITER, () => app.publishing.revertToLive(page));
    await edit(Page, page, { title: 'by the chief' }, CHIEF);
    await edit(Page, page, { title: 'by the chief, corrected' });
    const written = await mark(app);
    await as(WRITER, () => app.publishing.revertToLive(page));
    await as(WRITER, () => app.history.rollback(page, written));

    const batch = await submitted(page);
    expect([await codeOf(approve(batch)), await codeOf(approve(batch, DEPUTY))]).toEqual([
      'FORBIDDEN',
      'done',
    ]);
  });

  it('knows who wrote a record that has been live, unless their words are gone', async () => {
    const { page } = await livePage();
    await edit(Page, page, { title: 'by the deputy' }, DEPUTY);
    await edit(Page, page, { title: 'by the chief' }, CHIEF);
    await edit(Page, page, { slug: 'taken down' });
    await app.publishing.publish(page, { override: 'Urgent' });
    await app.publishing.unpublish(page);

    const batch = await submitted(page);
    const outcomes = [];
    for (const author of [WRITER, CHIEF, DEPUTY]) outcomes.push(await codeOf(approve(batch, author)));
    expect(outcomes).toEqual(['FORBIDDEN', 'FORBIDDEN', 'done']);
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

  it('reviews an image that only a waiting batch still links to a page', async () => {
    const { page, gallery } = await livePage();
    const image = await newImage(app, 'seen');
    await app.publishing.publish(image);
    await imagesOf(app, gallery).add(image);
    const batch = await submitted(page);
    await imagesOf(app, gallery).remove(image);
    await edit(Image, image, { caption: 'unseen' });

    expect(await codeOf(app.publishing.publish(image))).toBe('NOT_APPROVED');
    await app.batches.discard(batch);
    expect(await codeOf(app.publishing.publish(image))).toBe('done');
  });
});

describe('in an ordered list', () => {
  const app = shareApplication({ entities: [Story, Scene], options: { review: {} } });
  const { approve, submitted, reviewOf } = desk(app);
  const liveStory = (list: string) => publishedStory(app, list, undefined, { override: 'The first content' });

  it('keeps an approval when another new record has taken its position', async () => {
    const { arrange, scene, order } = await liveStory('A B C');
    await arrange('A B X C');
    const first = await submitted(scene('X'));
    await arrange('Y A B X C');
    const second = await submitted(scene('Y'));
    for (const batch of [first, second]) await approve(batch);

    await app.batches.publish(second);
    expect(await reviewOf(first)).toMatchObject({ state: 'approved', verdicts: [{ changedSince: [] }] });
    await app.batches.publish(first);
    expect(await order()).toBe('Y A B X C');
  });

  it('asks again if an approved record is moved', async () => {
    const { arrange, scene } = await liveStory('A B');
    await arrange('A B X');
    const batch = await submitted(scene('X'));
    await approve(batch);
    await arrange('X A B');
    await app.batches.add(batch, scene('X'));
    expect(await codeOf(app.batches.publish(batch))).toBe('NOT_APPROVED');
  });

  it('asks again if an approved record would now bring a pending order along', async () => {
    const { arrange, scene, order } = await liveStory('A1 B2 C4');
    await arrange('A1 B2 Y3 C4');
    const other = await submitted(scene('Y'));
    await arrange('B1 A2 X3 C4 Y5');
    const batch = await submitted(scene('X'));
    for (const id of [other, batch]) await approve(id);

    await app.batches.publish(other);
    expect([await codeOf(app.batches.publish(batch)), await order()]).toEqual(['NOT_APPROVED', 'A B Y C']);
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
  const pruneAll = () => prune(app, { keepLast: 1, includePending: true });

  await pruneAll();
  expect(await codeOf(approve(batch, DEPUTY))).toBe('FORBIDDEN');
  await approve(batch);
  await pruneAll();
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

it('knows the writers after pruning, also of what was in no batch yet', async () => {
  const app = await boot({ options: { review: {} } });
  const { edit, approve, livePage, submitted } = desk(app);
  const { page } = await livePage();
  for (const title of ['first', 'second']) await edit(Page, page, { title }, CHIEF);
  await edit(Page, page, { slug: 'last' });

  await prune(app, { keepLast: 1, includePending: true });
  expect(await versionsOf(app, page)).toEqual([2, 4, 5]);
  const batch = await submitted(page);
  expect(await codeOf(approve(batch))).toBe('FORBIDDEN');

  await app.batches.discard(batch);
  await app.manager.delete(Page, page.id);
  await app.publishing.publish(ref(Page, page.id));
  await prune(app, { keepLast: 1 });
  expect(await versionsOf(app, ref(Page, page.id))).toEqual([6]);
});

it('erases what reviewers have said of an erased record', async () => {
  const app = await boot();
  const { approve, submitted } = desk(app);
  const { page, block } = await draftPage(app);
  const [open, published] = [await submitted(page), await submitted(block)];
  for (const batch of [open, published]) await approve(batch, CHIEF, { message: 'Quoted words' });
  await app.batches.publish(published);

  await app.manager.delete(Block, block.id);
  await erase(app).record(ref(Block, block.id));
  expect(await tablesHolding(app, 'Quoted words')).toEqual([]);
});

it('refuses to review an entity that has no drafts', async () => {
  const entity = new EntitySchema({ name: 'Stock', columns: { id: { type: 'integer', primary: true } } });
  const options = { content: [{ entity, staged: false }], review: { types: [entity] } };
  await expect(boot({ entities: [entity], options })).rejects.toThrow(
    'review.types: Stock has staged: false',
  );
});

it.each([{ approvals: 0 }, { types: [] }, { types: [class Unknown {}] }, true])(
  'refuses the option %j at boot',
  async (review) => {
    await expect(boot({ options: { review } as never })).rejects.toMatchObject({ code: 'INVALID_OPTIONS' });
  },
);
