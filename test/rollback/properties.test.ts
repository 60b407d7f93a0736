import { expect, it } from 'vitest';
import { expectRefusal } from '../support/observations.js';
import {
  draftPage,
  heard,
  listed,
  mark,
  outline,
  publishedPage,
  shareApplication,
} from '../support/scenes.js';
import { Block, Page } from '../support/site.js';

const app = shareApplication();

it('restores only the named fields of that one record', async () => {
  const { page, block, published } = await publishedPage(app);
  await app.manager.update(Page, page.id, { title: 'new', slug: 'new-slug' });
  await app.manager.update(Block, block.id, { text: 'new' });
  const restored = heard(app, 'content.restored');
  const rollback = (options = {}) =>
    app.history.rollback(page, published, { properties: ['title'], ...options });

  expect(listed((await rollback({ dryRun: true })).changes)).toEqual(['MODIFIED page']);
  await expectRefusal(() => rollback({ ifMatch: 'stale' }), 'CONFLICT', 'etag');
  expect(await rollback()).toMatchObject({ changeCount: 1, snapshot: { event: 'contentAction.rollback' } });
  expect(await outline(app, page, 'draft')).toBe('page: new [image]');
  expect(await app.manager.findOneBy(Page, { id: page.id })).toMatchObject({ slug: 'new-slug' });
  expect(await rollback()).toMatchObject({ changeCount: 0, snapshot: null });
  await expect.poll(() => restored).toHaveLength(1);
});

it('restores a relation from live, and is refused where a value is taken or a target is gone', async () => {
  const [{ page, block, gallery }, other] = [await publishedPage(app), await draftPage(app)];
  await app.manager.update(Block, block.id, { text: 'kept', galleryId: null });
  await app.history.rollback(block, 'live', { properties: ['gallery'] });
  expect(await outline(app, page, 'draft')).toBe('page: kept [image]');

  await app.manager.remove(gallery);
  const fromLive = (record, property) => () =>
    app.history.rollback(record, 'live', { properties: [property] });
  await expectRefusal(fromLive(block, 'galleryId'), 'ROLLBACK_BLOCKED', 'galleryId');
  await app.manager.update(Page, page.id, { slug: null });
  await app.manager.update(Page, other.page.id, { slug: page.slug });
  await expectRefusal(fromLive(page, 'slug'), 'UNIQUE_CONFLICT', 'slug');
});

it('refuses what is no field, a point without the record, and a deleted record', async () => {
  const before = await mark(app);
  const { page, published } = await publishedPage(app);
  const rollback =
    (properties, point = published) =>
    () =>
      app.history.rollback(page, point, { properties });
  for (const name of ['titel', 'id', 'blocks'])
    await expectRefusal(rollback([name]), 'INVALID_ARGUMENT', 'title, slug');
  for (const list of [[], 'title', null])
    await expectRefusal(rollback(list), 'INVALID_ARGUMENT', 'at least one');
  await expectRefusal(rollback(['title'], before), 'NOT_FOUND', 'did not exist');
  await app.manager.delete(Page, page.id);
  await expectRefusal(rollback(['title']), 'ROLLBACK_BLOCKED', 'Restore it first');
});
