import { ref } from 'nestjs-snapshots';
import { describe, expect, it } from 'vitest';
import { boot } from '../support/application.js';
import { now, prune } from '../support/maintenance.js';
import { expectRefusal, itemsOf } from '../support/observations.js';
import {
  addBlock,
  draftPage,
  imagesOf,
  listed,
  mark,
  newImage,
  outline,
  publishedPage,
  shareApplication,
  statesOf,
} from '../support/scenes.js';
import { Block, Image, Page } from '../support/site.js';

const app = shareApplication();
const retitle = (page, title: string) => app.manager.update(Page, page.id, { title });
const rewrite = (block, text: string) => app.manager.update(Block, block.id, { text });

describe('a publish from a point', () => {
  it('puts that state live, and leaves later edits pending', async () => {
    const { page, block } = await publishedPage(app);
    await retitle(page, 'reviewed');
    const added = await addBlock(app, page, 'added');
    const from = await mark(app);
    await retitle(page, 'later');
    await app.manager.delete(Block, added.id);
    await rewrite(block, 'later');

    expect(await app.publishing.publish(page, { from, dryRun: true })).toMatchObject({ changeCount: 2 });
    expect(await outline(app, page, 'live')).toBe('page: block [image]');
    const result = await app.publishing.publish(page, { from });

    expect(result).toMatchObject({ state: 'modified', changeCount: 2 });
    expect(itemsOf(result.snapshot)).toEqual(['Block added PUBLISHED', 'Page reviewed PUBLISHED']);
    expect(await outline(app, page, 'live')).toBe('reviewed: block [image], added');
    expect(await outline(app, page, 'draft')).toBe('later: later [image]');
    expect(listed(await app.publishing.getPublishableObjects(page))).toEqual([
      'DELETED added',
      'MODIFIED later',
      'MODIFIED later',
    ]);
  });

  it.each([
    ['an edit', ({ image }) => app.manager.update(Image, image.id, { caption: 'new' }), /Image \d+/],
    ['an addition', ({ page }) => addBlock(app, page, 'new'), /Block \d+/],
    ['a deletion', ({ block }) => app.manager.delete(Block, block.id), /Block \d+/],
    ['an unlinking', ({ gallery, image }) => imagesOf(app, gallery).remove(image), /Image \d+/],
  ])('fails if it would take back %s that was published since, unless forced', async (_, change, named) => {
    const seeded = await publishedPage(app);
    const { page, published: from } = seeded;
    await change(seeded);
    await app.publishing.publish(page);
    const live = await outline(app, page, 'live');

    await expectRefusal(() => app.publishing.publish(page, { from }), 'CONFLICT', named);
    expect(await outline(app, page, 'live')).toBe(live);
    await app.publishing.publish(page, { from, force: true });
    expect(await outline(app, page, 'live')).toBe('page: block [image]');
    expect(await outline(app, page, 'draft')).toBe(live);
  });

  it('has no conflict with an older state that was published since, or with an unpublish', async () => {
    const { page } = await draftPage(app);
    const first = await mark(app);
    await retitle(page, 'second');
    const second = await mark(app);
    await retitle(page, 'third');
    await app.publishing.publish(page, { from: first });
    await app.publishing.publish(page, { from: second });
    await app.publishing.unpublish(page);
    await app.publishing.publish(page, { from: second });
    expect(await outline(app, page, 'live')).toBe('second: block [image]');
  });

  it("does not publish another page's draft by moving a record back to it", async () => {
    const [home, other] = [await publishedPage(app), await publishedPage(app)];
    const block = await addBlock(app, other.page, 'never published there');
    const from = await mark(app);
    await app.manager.update(Block, block.id, { pageId: home.page.id, text: 'moved' });
    await app.publishing.publish(home.page);
    await app.publishing.publish(home.page, { from, force: true });
    for (const { page } of [home, other])
      expect(await outline(app, page, 'live')).toBe('page: block [image]');
  });

  it('checks the etag, and refuses a point that lacks the record', async () => {
    const before = await mark(app);
    const { page, published: from } = await publishedPage(app);
    const publish = (options) => () => app.publishing.publish(page, options);
    await expectRefusal(publish({ from, ifMatch: 'stale' }), 'CONFLICT', 'etag');
    await expectRefusal(publish({ from: before }), 'NOT_FOUND', 'did not exist at that point');
    await expectRefusal(publish({ from: 'yesterday' }), 'INVALID_POINT', 'A point is');
    await expectRefusal(publish({ force: 'yes' }), 'INVALID_ARGUMENT', 'force must be');
    await expectRefusal(() => app.publishing.unpublish(page, { from }), 'INVALID_ARGUMENT', '"from"');
  });

  it('is refused if pruning has taken part of that graph', async () => {
    const own = await boot();
    const { page, block } = await draftPage(own);
    const from = { at: await now(own) };
    await own.manager.update(Block, block.id, { text: 'later' });
    await prune(own, { keepLast: 1, includePending: true });
    await expectRefusal(() => own.publishing.publish(page, { from }), 'PRUNED', 'pruned');
  });
});

describe('except', () => {
  it('holds a record back with what only it owns, and that stays pending', async () => {
    const { page, block, image } = await publishedPage(app);
    await retitle(page, 'new');
    await rewrite(block, 'held');
    await app.manager.update(Image, image.id, { caption: 'held' });
    const [added, held] = [await addBlock(app, page, 'added'), await addBlock(app, page, 'held', 2)];

    const result = await app.publishing.publish(page, { except: [block, held] });
    expect(result).toMatchObject({ state: 'modified', changeCount: 2 });
    expect(await outline(app, page, 'live')).toBe('new: block [image], added');
    expect(await statesOf(app, block, added, held)).toEqual(['modified', 'published', 'draft']);
  });

  it('publishes what a held record shares with one that goes', async () => {
    const { page, block, gallery, image } = await publishedPage(app);
    await app.manager.insert(Block, { text: 'twin', position: 1, pageId: page.id, galleryId: gallery.id });
    await app.manager.update(Image, image.id, { caption: 'shared' });
    await app.publishing.publish(page, { except: [block] });
    expect(await outline(app, page, 'live')).toBe('page: block [shared], twin [shared]');
  });

  it('holds back a deletion, a new link and a removed one', async () => {
    const { page, gallery, image } = await publishedPage(app);
    const deleted = await addBlock(app, page, 'deleted');
    await app.publishing.publish(page);
    const linked = await newImage(app, 'linked');
    await imagesOf(app, gallery).addAndRemove([linked], [image]);
    await app.manager.delete(Block, deleted.id);

    const except = (await app.publishing.getPublishableObjects(page)).map(({ type, id }) => ref(type, id));
    expect(await app.publishing.publish(page, { except })).toMatchObject({ changeCount: 0, snapshot: null });
    await app.publishing.publish(page, { except: [image, deleted] });
    expect(await outline(app, page, 'live')).toBe('page: block [image, linked], deleted');
  });

  it('refuses what is no list of records', async () => {
    const { page, block } = await publishedPage(app);
    const publish = (except) => () => app.publishing.publish(page, { except });
    await expectRefusal(publish(block), 'INVALID_ARGUMENT', 'array');
    await expectRefusal(publish([ref(Block, 99_999)]), 'NOT_FOUND', 'Block 99999');
  });
});
