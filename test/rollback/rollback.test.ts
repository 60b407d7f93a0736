import { ref } from 'nestjs-snapshots';
import { describe, expect, it } from 'vitest';
import { statementsOf } from '../support/application.js';
import { countRows, expectRefusal, revisionsOf } from '../support/observations.js';
import {
  addBlock,
  draftPage,
  EDITOR_A,
  imagesOf,
  listed,
  mark,
  newImage,
  outline,
  publishedPage,
  shareApplication,
} from '../support/scenes.js';
import { Block, Gallery, Image, Page } from '../support/site.js';

const app = shareApplication();

async function changedPage() {
  const site = await publishedPage(app);
  await app.manager.update(Page, site.page.id, { title: 'edited' });
  await app.manager.delete(Gallery, site.gallery.id);
  await app.manager.delete(Image, site.image.id);
  await addBlock(app, site.page, 'later');
  return site;
}

describe('rollback', () => {
  const CHANGES = [
    'ADDED image',
    'DELETED later',
    'MODIFIED block',
    'MODIFIED page',
    'RESTORED gallery',
    'RESTORED image',
  ];

  it('restores the graph with its ids, in the draft only, as new revisions and one snapshot', async () => {
    const { page, image, published } = await changedPage();
    await app.publishing.publish(page);
    const result = await app.authors.run(EDITOR_A, () => app.history.rollback(page, published));

    expect(listed(result.changes)).toEqual(CHANGES);
    expect(await outline(app, page, 'draft')).toBe('page: block [image]');
    expect(await outline(app, page, 'live')).toBe('edited: block, later');
    expect((await app.history.diff(page, published, 'draft')).isEmpty).toBe(true);
    expect((await revisionsOf(app, image, 'caption')).slice(-2)).toEqual(['DELETED image', 'RESTORED image']);
    expect((await app.history.revisions(image)).items[0].author).toEqual(EDITOR_A);
    expect((await app.history.snapshots(page, { event: 'contentAction.rollback' })).items).toMatchObject([
      { id: result.snapshot.id, message: 'Rolled back', author: EDITOR_A },
    ]);
  });

  it('can itself be rolled back, and a repeat changes nothing', async () => {
    const { page, published } = await changedPage();
    const before = await mark(app);
    const { snapshot } = await app.history.rollback(page, published);
    expect(await app.history.rollback(page, published)).toEqual({
      changes: [],
      changeCount: 0,
      otherOwners: [],
      conflicts: [],
      snapshot: null,
    });
    await app.history.rollback(page, before);
    expect(await outline(app, page, 'draft')).toBe('edited: block, later');
    await app.history.rollback(page, { snapshot: snapshot.id });
    expect(await outline(app, page, 'draft')).toBe('page: block [image]');
  });

  it('as a dry run returns the same changes, and writes nothing', async () => {
    const { page, published } = await changedPage();
    const revisions = await countRows(app, 'snapshots.revision');
    const { changes, snapshot } = await app.history.rollback(page, published, { dryRun: true });
    expect([listed(changes), snapshot]).toEqual([CHANGES, null]);
    expect(await countRows(app, 'snapshots.revision')).toBe(revisions);
    expect(await outline(app, page, 'draft')).toBe('edited: block, later');
  });

  it('unlinks a shared record and one that existed before, and deletes one that came with the change', async () => {
    const existing = await newImage(app, 'existing');
    const [{ page, gallery, published }, other] = [await publishedPage(app), await draftPage(app)];
    await imagesOf(app, gallery).add([existing, other.image, await newImage(app, 'new')]);
    const { changes } = await app.history.rollback(page, published);
    expect(listed(changes)).toEqual(['DELETED new', 'REMOVED existing', 'REMOVED image', 'REMOVED new']);
    expect(await outline(app, other.page, 'draft')).toBe('page: block [image]');
  });

  it('names the other owners of a shared record that it changes, in a dry run too', async () => {
    const [{ page, image, published }, other] = [await publishedPage(app), await draftPage(app)];
    await imagesOf(app, other.gallery).add(image);
    await app.manager.update(Image, image.id, { caption: 'edited' });
    for (const dryRun of [true, false]) {
      const { otherOwners } = await app.history.rollback(page, published, { dryRun });
      expect(otherOwners.map(({ type, id }) => `${type} ${id}`).sort()).toEqual([
        `Block ${other.block.id}`,
        `Gallery ${other.gallery.id}`,
        `Page ${other.page.id}`,
      ]);
    }
  });

  it('pulls a moved record back, and names the page that loses it', async () => {
    const [old, next] = [await publishedPage(app), await publishedPage(app)];
    await app.manager.update(Block, old.block.id, { pageId: next.page.id });
    const { otherOwners } = await app.history.rollback(old.page, old.published);
    expect(otherOwners).toMatchObject([{ type: 'Page', id: next.page.id }]);
    expect(await outline(app, old.page, 'draft')).toBe('page: block [image]');
  });

  it('refuses a point at which the record did not exist', async () => {
    const before = await mark(app);
    const { page } = await draftPage(app);
    await expectRefusal(() => app.history.rollback(page, before), 'NOT_FOUND', 'did not exist');
    await expectRefusal(() => app.history.rollback(page, { snapshot: 987654 }), 'NOT_FOUND', 'no snapshot');
  });
});

describe('deleted records', () => {
  it('are listed last first, a page at a time, until they are restored with what went with them', async () => {
    const [live, draft] = [await publishedPage(app), await draftPage(app)];
    await app.manager.delete(Page, live.page.id);
    await app.authors.run(EDITOR_A, () => app.manager.delete(Page, draft.page.id));
    const first = await app.history.deleted(Page, { limit: 1 });
    expect(first.items).toMatchObject([
      { id: draft.page.id, title: 'page', author: EDITOR_A, isLive: false, deletedAt: expect.any(Date) },
    ]);
    expect(await app.history.deleted(Page, { limit: 1, cursor: first.next })).toMatchObject({
      items: [{ id: live.page.id, isLive: true }],
      next: null,
    });

    await app.manager.update(Image, draft.image.id, { caption: 'lived on' });
    expect(listed((await app.history.restore(ref(Page, draft.page.id))).changes)).toEqual([
      'RESTORED block',
      'RESTORED page',
    ]);
    expect(await outline(app, draft.page, 'draft')).toBe('page: block [lived on]');
    expect((await app.history.deleted(Page)).items).toMatchObject([{ id: live.page.id }]);
    expect((await app.history.restore(draft.page)).changeCount).toBe(0);
  });

  it('come back with the links that went with them', async () => {
    const { page, image } = await publishedPage(app);
    await app.manager.delete(Image, image.id);
    expect(listed((await app.history.restore(image)).changes)).toEqual(['ADDED image', 'RESTORED image']);
    expect(await outline(app, page, 'draft')).toBe('page: block [image]');
    expect((await app.publishing.status(page)).state).toBe('published');
  });
});

it('sends as many statements for 300 blocks as for 3', async () => {
  const countsFor = async (size: number) => {
    const { page } = await draftPage(app);
    await app.sql(`INSERT INTO block (text, "pageId") SELECT n, $1 FROM generate_series(1, $2) n`, [
      page.id,
      size,
    ]);
    const point = await mark(app);
    const edit = async () => {
      await app.sql(`UPDATE block SET text = text || '!' WHERE "pageId" = $1`, [page.id]);
      await app.sql(`DELETE FROM block WHERE "pageId" = $1 AND id % 3 = 0 AND "galleryId" IS NULL`, [
        page.id,
      ]);
    };
    const counts = [];
    for (const work of [
      () => app.publishing.publish(page),
      edit,
      () => app.publishing.getActivityFeed(page),
      () => app.history.getAtSnapshot(page, point),
      () => app.history.diff(page, point, 'draft'),
      () => app.history.rollback(page, point),
      edit,
      () => app.publishing.revertToLive(page),
      () => app.publishing.unpublish(page),
    ]) {
      counts.push((await statementsOf(app, work)).length);
    }
    return counts;
  };
  expect(await countsFor(300)).toEqual(await countsFor(3));
});
