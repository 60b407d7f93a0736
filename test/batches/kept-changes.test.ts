import { PruneService } from 'nestjs-snapshots';
import { expect, it } from 'vitest';
import { boot } from '../support/application.js';
import {
  addBlock,
  begin,
  imagesOf,
  newImage,
  outline,
  publishedPage,
  shareApplication,
  statesOf,
} from '../support/scenes.js';
import { Block, Image, Page } from '../support/site.js';

const app = shareApplication();
const livePage = ({ id }, point: any = 'live') =>
  app.stages.run(point, () => app.manager.findOneBy(Page, { id }));

async function batchOf(record, options = {}, { batches } = app) {
  const { id } = await batches.create({ name: 'Waiting' });
  await batches.add(id, record, options);
  return id;
}

/** Publishes the batch, and expects its preview to have shown the same. */
async function published(batch: string, page, options = {}) {
  const previewed = await outline(app, page, { batch });
  await app.batches.publish(batch, options);
  expect(await outline(app, page, 'live')).toBe(previewed);
  return previewed;
}

it('keeps a typo that was fixed in another block, and a block that was added', async () => {
  const { page, block } = await publishedPage(app);
  await app.manager.update(Page, page.id, { title: 'rewrite' });
  const batch = await batchOf(page);
  await app.manager.update(Block, block.id, { text: 'fixed' });
  await app.publishing.publish([block, await addBlock(app, page, 'added')]);

  expect((await app.batches.get(batch)).members).toMatchObject([{ changeCount: 1, conflicts: [] }]);
  expect(await published(batch, page)).toBe('rewrite: fixed [image], added');
  expect(await statesOf(app, page)).toEqual(['published']);
});

it('keeps another field of the same record, and leaves later edits pending', async () => {
  const { page } = await publishedPage(app);
  await app.manager.update(Page, page.id, { title: 'rewrite' });
  const batch = await batchOf(page);
  await app.manager.update(Page, page.id, { title: 'later' });
  await app.publishing.hotfix(page, { slug: 'fixed' });

  const found = await app.stages.run({ batch }, () => app.manager.findOneBy(Page, { slug: 'fixed' }));
  expect(found.title).toBe('rewrite');
  await app.batches.publish(batch);
  expect(await livePage(page)).toMatchObject({ title: 'rewrite', slug: 'fixed' });
  expect((await app.publishing.publish(page)).state).toBe('published');
});

it('conflicts on the same field, and force overwrites only that', async () => {
  const { page } = await publishedPage(app);
  await app.manager.update(Page, page.id, { title: 'chosen' });
  const batch = await batchOf(page);
  await app.manager.update(Page, page.id, { title: 'newer', slug: 'newer' });
  await app.publishing.publish(page);

  expect((await app.batches.get(batch)).members[0].conflicts).toMatchObject([{ properties: ['title'] }]);
  await expect(app.batches.publish(batch)).rejects.toThrow(/Page \d+ \(title\)/);
  await app.batches.publish(batch, { force: true });
  expect(await livePage(page)).toMatchObject({ title: 'chosen', slug: 'newer' });
});

it('publishes two states of one field in a row, also around a hotfix', async () => {
  const { page } = await publishedPage(app);
  const batches = [];
  for (const title of ['sale', 'last day', 'page']) {
    await app.manager.update(Page, page.id, { title });
    batches.push(await batchOf(page));
  }
  expect(await published(batches[0], page)).toBe('sale: block [image]');
  await app.publishing.hotfix(page, { slug: 'in-between' });
  expect(await published(batches[1], page)).toBe('last day: block [image]');
  await app.batches.publish(batches[2]);
  expect(await livePage(page)).toMatchObject({ title: 'page', slug: 'in-between' });
});

it('leaves off live what was removed since, unless it has a change inside it', async () => {
  const { page, block, image } = await publishedPage(app);
  await app.manager.update(Page, page.id, { title: 'rewrite' });
  const ofTitle = await batchOf(page);
  await app.manager.update(Image, image.id, { caption: 'edited' });
  const ofImage = await batchOf(page);
  await app.publishing.unpublish(block);

  await expect(app.batches.publish(ofImage)).rejects.toMatchObject({ code: 'CONFLICT' });
  expect(await published(ofTitle, page)).toBe('rewrite: ');
  expect(await statesOf(app, image)).toEqual(['draft']);
});

it('keeps links that were added and removed since', async () => {
  const { page, gallery, image } = await publishedPage(app);
  await app.manager.update(Page, page.id, { title: 'rewrite' });
  const batch = await batchOf(page);
  await imagesOf(app, gallery).addAndRemove(await newImage(app, 'other'), image);
  await app.publishing.publish(gallery);
  expect(await published(batch, page)).toBe('rewrite: block [other]');
});

it('keeps a block that has moved in since, and one that has moved out', async () => {
  const [one, other] = [await publishedPage(app), await publishedPage(app)];
  await app.manager.update(Page, one.page.id, { title: 'rewrite' });
  const batch = await batchOf(one.page);
  await app.manager.update(Block, one.block.id, { pageId: other.page.id, text: 'out' });
  await app.manager.update(Block, other.block.id, { pageId: one.page.id, text: 'in' });
  await app.publishing.publish([one.block, other.block]);

  expect(await published(batch, one.page)).toBe('rewrite: in [image]');
  expect(await outline(app, other.page, 'live')).toBe('page: out [image]');
});

it('does not remove what was published since with a block that it deletes', async () => {
  const { page, block, gallery } = await publishedPage(app);
  await app.manager.delete(Block, block.id);
  const batch = await batchOf(page);
  await imagesOf(app, gallery).add(await newImage(app, 'new'));
  await app.publishing.publish(gallery);
  await expect(app.batches.publish(batch)).rejects.toMatchObject({ code: 'CONFLICT' });
});

it('does not publish again what was undone since', async () => {
  const { page } = await publishedPage(app);
  await app.manager.update(Page, page.id, { slug: 'bad' });
  await addBlock(app, page, 'bad');
  const { snapshot } = await app.publishing.publish(page);
  await app.manager.update(Page, page.id, { title: 'rewrite' });
  const batch = await batchOf(page);
  await app.publishing.undo(snapshot.id);

  expect(await published(batch, page)).toBe('rewrite: block [image]');
  expect((await livePage(page)).slug).toBe(page.slug);
});

it('takes only the chosen fields, as they were when they were added', async () => {
  const { page } = await publishedPage(app);
  await app.manager.update(Page, page.id, { title: 'chosen', slug: 'not-chosen' });
  const batch = await batchOf(page, { properties: ['title'] });
  await app.manager.update(Page, page.id, { slug: 'published-since' });
  await app.publishing.publish(page, { properties: ['slug'] });
  expect((await app.batches.get(batch)).members).toMatchObject([{ properties: ['title'], isEdited: false }]);

  await app.manager.update(Page, page.id, { title: 'later' });
  await app.batches.publish(batch);
  expect(await livePage(page)).toMatchObject({ title: 'chosen', slug: 'published-since' });
});

it('can be read and previewed in a read-only transaction, after a publish of another field', async () => {
  const { page } = await publishedPage(app);
  await app.manager.update(Page, page.id, { title: 'rewrite' });
  const batch = await batchOf(page);
  await app.manager.update(Page, page.id, { title: 'later' });
  await app.publishing.hotfix(page, { slug: 'read-only' });

  const { manager } = await begin(app);
  await manager.query('SET TRANSACTION READ ONLY');
  const previewed = await app.stages.run({ batch }, () => manager.findOneBy(Page, { id: page.id }), {
    manager,
  });
  expect(previewed).toMatchObject({ title: 'rewrite', slug: 'read-only' });
  expect((await app.batches.get(batch, { manager })).members).toMatchObject([{ changeCount: 1 }]);
});

it('keeps its changes and its preview through pruning', async () => {
  const own = await boot();
  const { page } = await publishedPage(own);
  await own.manager.update(Page, page.id, { title: 'rewrite' });
  const batch = await batchOf(page, {}, own);
  await own.manager.update(Page, page.id, { title: 'later' });
  for (const slug of ['one', 'two']) await own.publishing.hotfix(page, { slug });
  const read = (point) => own.stages.run(point, () => own.manager.findOneBy(Page, { id: page.id }));
  await read({ batch });

  await own.nest.get(PruneService).prune({ keepLast: 1, includePending: true });
  expect(await read({ batch })).toMatchObject({ title: 'rewrite', slug: 'two' });
  await own.batches.publish(batch);
  expect(await read('live')).toMatchObject({ title: 'rewrite', slug: 'two' });
});
