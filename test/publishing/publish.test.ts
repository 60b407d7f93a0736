import { ref } from 'nestjs-snapshots';
import { describe, expect, it } from 'vitest';
import { statementsOf } from '../support/application.js';
import { expectRefusal } from '../support/observations.js';
import {
  addBlock,
  draftPage,
  EDITOR_A,
  EDITOR_B,
  imagesOf,
  newImage,
  outline,
  publishedPage,
  shareApplication,
  statesOf,
} from '../support/scenes.js';
import { Block, Gallery, Image, Page } from '../support/site.js';

const app = shareApplication();
const isLive = (entity, { id }) => app.stages.run('live', () => app.manager.existsBy(entity, { id }));

describe('status', () => {
  it('is modified for every owner of an edit, with no event, until the discard', async () => {
    const { page, block, gallery, image } = await publishedPage(app);
    await app.sql("UPDATE image SET caption = 'edited' WHERE id = $1", [image.id]);
    expect(await statesOf(app, page, block, gallery, image)).toEqual(Array(4).fill('modified'));
    expect(await app.publishing.hasOwnedModifications(page)).toBe(true);
    expect(await outline(app, page, 'live')).toBe('page: block [image]');

    await app.publishing.revertToLive(page);
    expect(await statesOf(app, page, block, gallery, image)).toEqual(Array(4).fill('published'));
    expect(await app.publishing.hasOwnedModifications(page)).toBe(false);
  });

  it('is published again when edits, additions and links are undone by hand', async () => {
    const { page, gallery, image } = await publishedPage(app);
    for (const caption of ['edited', 'image']) await app.manager.update(Image, image.id, { caption });
    await app.manager.remove(await addBlock(app, page, 'brief'));
    await imagesOf(app, gallery).remove(image);
    await imagesOf(app, gallery).add(image);
    expect(await statesOf(app, page)).toEqual(['published']);
    expect(await app.publishing.getActivityFeed(page)).toEqual([]);
    expect(await app.publishing.publish(page)).toMatchObject({ changeCount: 0, snapshot: null });
  });

  it('keeps the last publisher and the time, also when only an owned record changed', async () => {
    const { page, image } = await draftPage(app);
    expect(await app.publishing.status(page)).toMatchObject({
      state: 'draft',
      publisher: null,
      publishedAt: null,
    });
    await app.authors.run(EDITOR_A, () => app.publishing.publish(page));
    const first = await app.publishing.status(page);
    await app.manager.update(Image, image.id, { caption: 'edited' });
    await app.authors.run(EDITOR_B, () => app.publishing.publish(page));
    const second = await app.publishing.status(page);
    expect([first.publisher, second.publisher]).toEqual([EDITOR_A, EDITOR_B]);
    expect(second.publishedAt > first.publishedAt).toBe(true);
  });

  it('comes for 100 pages, in their order, from one statement', async () => {
    const pages = await app.manager.save(
      Array.from({ length: 100 }, () => app.manager.create(Page, { title: 'many' })),
    );
    await app.publishing.publish(pages[98]);
    let states: string[];
    expect(await statementsOf(app, async () => (states = await statesOf(app, ...pages)))).toHaveLength(1);
    expect(states).toEqual(pages.map((_, index) => (index === 98 ? 'published' : 'draft')));
  });
});

describe('publish', () => {
  it('puts edits, additions, links and removals live, under the same ids', async () => {
    const { page, block, gallery, image } = await publishedPage(app);
    const gone = await addBlock(app, page, 'gone');
    await app.publishing.publish(page);
    await app.manager.delete(Block, gone.id);
    await app.manager.update(Block, block.id, { text: 'edited' });
    const added = await addBlock(app, page, 'added');
    await imagesOf(app, gallery).addAndRemove(await newImage(app, 'linked'), image);

    const result = await app.publishing.publish(page);
    expect(result).toMatchObject({
      state: 'published',
      changeCount: 7,
      snapshot: { event: 'contentAction.publish' },
    });
    expect(await outline(app, page, 'live')).toBe('page: edited [linked], added');
    expect([await isLive(Block, added), await isLive(Block, gone), await isLive(Image, image)]).toEqual([
      true,
      false,
      false,
    ]);
  });

  it('publishes a change of order alone', async () => {
    const { page, block } = await publishedPage(app);
    await addBlock(app, page, 'second');
    await app.publishing.publish(page);
    await app.manager.update(Block, block.id, { position: 2 });
    expect(await statesOf(app, page)).toEqual(['modified']);
    await app.publishing.publish(page);
    expect(await outline(app, page, 'live')).toBe('page: second, block [image]');
  });

  it('rewrites only the live rows that differ', async () => {
    const { page, block } = await publishedPage(app);
    const other = await addBlock(app, page, 'other');
    await app.publishing.publish(page);
    const writers = () =>
      app.stages.run('live', () =>
        app.sql(`SELECT xmin::text FROM ${app.stages.tableName(Block)} WHERE id = ANY ($1) ORDER BY id`, [
          [block.id, other.id],
        ]),
      );
    const before = await writers();
    await app.manager.update(Block, other.id, { text: 'edited' });
    expect((await app.publishing.publish(page)).changeCount).toBe(1);
    expect((await writers()).map((row, index) => row.xmin === before[index].xmin)).toEqual([true, false]);
  });

  it('in the middle of a graph leaves its owners and siblings, such as another locale, pending', async () => {
    const { page, block: english } = await publishedPage(app);
    const french = await addBlock(app, page, 'bloc');
    await app.publishing.publish(page);
    await app.manager.update(Page, page.id, { title: 'retitled' });
    await app.manager.update(Block, english.id, { text: 'new block' });
    await app.manager.update(Block, french.id, { text: 'nouveau bloc' });
    await app.publishing.publish(english);
    expect(await outline(app, page, 'live')).toBe('page: new block [image], bloc');
    expect(await statesOf(app, english, french, page)).toEqual(['published', 'modified', 'modified']);
  });

  it('publishes a deletion, with all that only the record owned', async () => {
    const { page, block, image } = await publishedPage(app);
    await app.manager.delete(Page, page.id);
    expect(await app.publishing.status(page)).toMatchObject({ state: 'deleted', isLive: true });
    expect(await outline(app, page, 'live')).toBe('page: block [image]');
    expect(await app.publishing.publish(ref(Page, page.id))).toMatchObject({
      state: 'deleted',
      isLive: false,
    });
    expect([await isLive(Page, page), await isLive(Block, block), await isLive(Image, image)]).toEqual([
      false,
      false,
      false,
    ]);
  });

  it('keeps a removed record live while another live record owns it, and so does unpublish', async () => {
    const [one, two, three] = [await draftPage(app), await draftPage(app), await draftPage(app)];
    for (const { gallery } of [two, three]) await imagesOf(app, gallery).add(one.image);
    await app.publishing.publish([one.page, two.page, three.page]);
    await imagesOf(app, one.gallery).remove(one.image);
    await app.publishing.publish(one.page);
    expect(await app.publishing.unpublish(two.page)).toMatchObject({
      state: 'draft',
      snapshot: { message: 'Unpublished' },
    });
    expect([await isLive(Image, one.image), await isLive(Image, two.image)]).toEqual([true, false]);
    await app.publishing.unpublish(three.page);
    expect(await isLive(Image, one.image)).toBe(false);
    expect(await outline(app, three.page, 'draft')).toBe('page: block [image, image]');
  });

  it('leaves a moved record with its old owner on live until the new one is published', async () => {
    const [old, next] = [await publishedPage(app), await publishedPage(app)];
    await app.manager.update(Block, old.block.id, { pageId: next.page.id, text: 'moved' });
    expect(await statesOf(app, old.page, next.page)).toEqual(['published', 'modified']);
    await app.manager.update(Page, old.page.id, { title: 'old' });
    await app.publishing.publish(old.page);
    expect(await outline(app, old.page, 'live')).toBe('old: block [image]');
    await app.publishing.publish(next.page);
    expect(await outline(app, old.page, 'live')).toBe('old: ');
    expect(await outline(app, next.page, 'live')).toBe('page: moved [image], block [image]');
  });

  it('takes a gallery off live once its block lets go of it', async () => {
    const { page, block, gallery } = await publishedPage(app);
    await app.manager.update(Block, block.id, { galleryId: null });
    await app.publishing.publish(page);
    expect(await isLive(Gallery, gallery)).toBe(false);
  });
});

describe('unique values on live', () => {
  async function swappedSlugs() {
    const [one, two] = [await publishedPage(app), await publishedPage(app)];
    await app.manager.update(Page, one.page.id, { slug: null });
    await app.manager.update(Page, two.page.id, { slug: one.page.slug });
    await app.manager.update(Page, one.page.id, { slug: two.page.slug });
    return [one, two];
  }

  it('refuse a publish, naming both records and the column, and nothing changes', async () => {
    const [one, two] = await swappedSlugs();
    const bystander = await draftPage(app);
    await app.manager.update(Image, two.image.id, { caption: 'edited' });
    const error = await app.publishing.publish([bystander.page, two.page]).catch((thrown) => thrown);
    expect(error).toMatchObject({ code: 'UNIQUE_CONFLICT', details: { columns: ['slug'] } });
    for (const text of [`Page ${one.page.id}`, `Page ${two.page.id}`, 'slug'])
      expect(error.message).toContain(text);
    expect(await outline(app, two.page, 'live')).toBe('page: block [image]');
    expect(await statesOf(app, bystander.page)).toEqual(['draft']);
  });

  it('may be swapped by publishing both records together, as one snapshot', async () => {
    const [one, two] = await swappedSlugs();
    const results = await app.publishing.publish([one.page, two.page]);
    expect(results.map(({ state }) => state)).toEqual(['published', 'published']);
    expect(results[0].snapshot).toBe(results[1].snapshot);
    const found = await app.stages.run('live', () => app.manager.findOneBy(Page, { slug: two.page.slug }));
    expect(found.id).toBe(one.page.id);
  });
});

describe('revertToLive', () => {
  it('discards edits, additions, deletions and links, as one snapshot', async () => {
    const { page, block, gallery, image } = await publishedPage(app);
    await imagesOf(app, gallery).addAndRemove(await newImage(app, 'linked'), image);
    await app.manager.delete(Block, block.id);
    await addBlock(app, page, 'added');
    const { snapshot } = await app.publishing.revertToLive(page);
    expect(snapshot).toMatchObject({ event: 'contentAction.revert', message: 'Discarded changes' });
    expect(await outline(app, page, 'draft')).toBe('page: block [image]');
    expect(await statesOf(app, page)).toEqual(['published']);
  });

  it('sends a block that moved in back to its page, and leaves one that moved out', async () => {
    const [old, next] = [await publishedPage(app), await publishedPage(app)];
    await app.manager.update(Block, old.block.id, { pageId: next.page.id });
    expect((await app.publishing.revertToLive(old.page)).changeCount).toBe(0);
    const { otherOwners } = await app.publishing.revertToLive(next.page);
    expect(otherOwners).toMatchObject([{ type: 'Page', id: old.page.id }]);
    expect(await statesOf(app, old.page, next.page)).toEqual(['published', 'published']);
  });

  it('refuses a record that is not live', async () => {
    const { page } = await draftPage(app);
    await expectRefusal(() => app.publishing.revertToLive(page), 'NOT_PUBLISHED', 'is not live');
  });
});

describe('bad input', () => {
  it.each(['publish', 'unpublish', 'revertToLive', 'status', 'getPublishableObjects', 'getActivityFeed'])(
    '%s of an unknown record is NOT_FOUND',
    (method) => expectRefusal(() => app.publishing[method](ref(Page, 987654)), 'NOT_FOUND', 'Page 987654'),
  );

  it.each([
    ['publish', { ifmatch: 'stale' }, 'no option "ifmatch"'],
    ['publish', { dryRun: 1 }, 'dryRun must be true or false'],
    ['publish', { ifMatch: 7 }, 'ifMatch must be'],
    ['unpublish', 'stale', 'must be an object'],
    ['revertToLive', { dryrun: true }, 'no option "dryrun"'],
    ['revertToLive', { dryRun: 'true' }, 'dryRun must be true or false'],
    ['getActivityFeed', { since: 'live' }, 'no option "since"'],
  ])('%s refuses %j, and changes nothing', async (method, options, text) => {
    const { page } = await publishedPage(app);
    await app.manager.update(Page, page.id, { title: 'edited' });
    await expectRefusal(() => app.publishing[method](page, options), 'INVALID_ARGUMENT', text);
    expect(await statesOf(app, page)).toEqual(['modified']);
  });
});
