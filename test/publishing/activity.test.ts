import { describe, expect, it } from 'vitest';
import { expectRefusal } from '../support/observations.js';
import {
  addBlock,
  draftPage,
  EDITOR_A,
  EDITOR_B,
  imagesOf,
  listed,
  mark,
  newImage,
  outline,
  publishedPage,
  shareApplication,
  statesOf,
  told,
} from '../support/scenes.js';
import { Block, Image, Page } from '../support/site.js';

const app = shareApplication();
const feed = async (record, options?) => told(await app.publishing.getActivityFeed(record, options));
const publishable = async (record) => listed(await app.publishing.getPublishableObjects(record));
const caption = (image, text: string) => app.manager.update(Image, image.id, { caption: text });

describe('pending changes', () => {
  it('say who did what, oldest first, with the snapshot if there is one', async () => {
    const { page, gallery, image } = await publishedPage(app);
    await app.authors.run(EDITOR_A, async () => {
      await caption(image, 'edited');
      await app.events.emitAsync('formSubmitted.save', { record: image });
    });
    await app.authors.run(EDITOR_B, () => addBlock(app, page, 'added'));
    expect(await app.publishing.getActivityFeed(page)).toMatchObject([
      {
        subject: { type: 'Image', id: image.id, title: 'edited' },
        action: 'MODIFIED',
        owner: { type: 'Gallery', id: gallery.id },
        author: EDITOR_A,
        createdAt: expect.any(Date),
        snapshot: { event: 'formSubmitted.save' },
      },
      { action: 'CREATED', owner: { type: 'Page' }, author: EDITOR_B, snapshot: null },
    ]);
    await app.publishing.publish(page);
    expect([await feed(page), await publishable(page)]).toEqual([[], []]);
  });

  it('begin where the record last matched live', async () => {
    const { page, image } = await publishedPage(app);
    for (const text of ['one', 'image', 'two', 'three']) await caption(image, text);
    expect(await feed(page)).toEqual(['MODIFIED three', 'MODIFIED three']);
    expect(await publishable(page)).toEqual(['MODIFIED three']);
  });

  it('tell a link as one entry with its owner, and not what happened to the target before', async () => {
    const { page, gallery, image } = await publishedPage(app);
    const existing = await newImage(app, 'early');
    await caption(existing, 'existing');
    await imagesOf(app, gallery).add(existing);
    await imagesOf(app, gallery).remove(image);

    expect(await statesOf(app, page)).toEqual(['modified']);
    expect(await feed(page)).toEqual(['ADDED existing', 'REMOVED image']);
    for (const { owner } of await app.publishing.getActivityFeed(page))
      expect(owner).toMatchObject({ type: 'Gallery', id: gallery.id });
    expect(await publishable(page)).toEqual(['CREATED existing', 'REMOVED image']);
    expect(await outline(app, page, 'live')).toBe('page: block [image]');

    await caption(existing, 'later');
    await caption(image, 'no longer ours');
    expect(await feed(page)).toEqual(['ADDED later', 'REMOVED no longer ours', 'MODIFIED later']);
  });

  it('go with a record that moved', async () => {
    const [old, next] = [await publishedPage(app), await publishedPage(app)];
    await caption(old.image, 'edited');
    await app.manager.update(Block, old.block.id, { pageId: next.page.id });
    expect([await feed(old.page), await publishable(old.page)]).toEqual([[], []]);
    expect(await feed(next.page)).toEqual(['MODIFIED edited', 'MODIFIED block']);
  });

  it('name a deleted record and a detached one', async () => {
    const { page, block } = await publishedPage(app);
    const detached = await addBlock(app, page, 'detached');
    await app.publishing.publish(page);
    await app.manager.delete(Block, block.id);
    await app.manager.update(Block, detached.id, { pageId: null });
    expect(await publishable(page)).toEqual(['DELETED block', 'REMOVED detached']);
    expect(await feed(page)).toEqual(['DELETED block', 'MODIFIED detached']);
  });

  it('list the whole graph of a page that is not live, and of one that was deleted', async () => {
    const { page } = await draftPage(app);
    expect(await publishable(page)).toEqual([
      'CREATED block',
      'CREATED gallery',
      'CREATED image',
      'CREATED page',
    ]);
    await app.publishing.publish(page);
    await app.publishing.unpublish(page);
    expect(await feed(page)).toContain('UNPUBLISHED page');
    await app.publishing.publish(page);
    await app.manager.delete(Page, page.id);
    expect(await publishable(page)).toEqual(['DELETED block', 'DELETED page']);
  });

  it('show an edit to a shared record under each of its pages', async () => {
    const [one, two] = [await draftPage(app), await draftPage(app)];
    await imagesOf(app, two.gallery).add(one.image);
    await app.publishing.publish([one.page, two.page]);
    await caption(one.image, 'edited');
    expect([await feed(one.page), await feed(two.page)]).toEqual([['MODIFIED edited'], ['MODIFIED edited']]);
    await app.publishing.publish(one.page);
    expect(await statesOf(app, two.page)).toEqual(['published']);
  });
});

describe('a range', () => {
  it('lists what happened after its start and up to its end, publishes included', async () => {
    const { page, image } = await publishedPage(app);
    await caption(image, 'before');
    const from = await mark(app);
    await caption(image, 'inside');
    await app.publishing.publish(page);
    await addBlock(app, page, 'added');
    const to = await mark(app);
    await caption(image, 'after');
    expect(await feed(page, { from, to })).toEqual(['MODIFIED inside', 'PUBLISHED page', 'CREATED added']);
    expect(await feed(page, { from: to })).toEqual(['MODIFIED after']);
    expect(await feed(page, { from: to, to })).toEqual([]);
    await expectRefusal(() => feed(page, { from: to, to: from }), 'INVALID_POINT', 'Swap');
  });

  it('lists what came and went inside it', async () => {
    const { page, gallery, published } = await publishedPage(app);
    await app.manager.remove(await addBlock(app, page, 'brief'));
    const visitor = await newImage(app, 'visitor');
    await imagesOf(app, gallery).add(visitor);
    await imagesOf(app, gallery).remove(visitor);
    expect(await feed(page, { from: published })).toEqual([
      'CREATED brief',
      'DELETED brief',
      'ADDED visitor',
      'REMOVED visitor',
    ]);
  });

  it('leaves out what happened to a record after it was unlinked', async () => {
    const { page, gallery, image, published } = await publishedPage(app);
    await caption(image, 'ours');
    await imagesOf(app, gallery).remove(image);
    await caption(image, 'theirs');
    expect(await feed(page, { from: published })).toEqual(['MODIFIED theirs', 'REMOVED theirs']);
  });

  it('takes times as its ends', async () => {
    const { page, image } = await publishedPage(app);
    const from = { at: new Date() };
    await app.stages.run(from, () => undefined);
    await caption(image, 'edited');
    expect(await feed(page, { from, to: { at: new Date() } })).toEqual(['MODIFIED edited']);
  });
});
