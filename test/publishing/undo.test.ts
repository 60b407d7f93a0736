import { PruneService, ref } from 'nestjs-snapshots';
import { expect, it } from 'vitest';
import { boot } from '../support/application.js';
import {
  addBlock,
  draftPage,
  heard,
  imagesOf,
  listed,
  mark,
  newImage,
  outline,
  publishedPage,
  shareApplication,
  statesOf,
} from '../support/scenes.js';
import { Block, Gallery, Image, Page } from '../support/site.js';

const app = shareApplication();
const livePage = ({ id }) => app.stages.run('live', () => app.manager.findOneBy(Page, { id }));
const publish = async (record) => (await app.publishing.publish(record)).snapshot.id;

it('undoes a batch that swapped two addresses in one call, and undoes that again', async () => {
  const [{ page: one }, { page: other }] = [await publishedPage(app), await publishedPage(app)];
  await app.manager.update(Page, one.id, { slug: null });
  await app.manager.update(Page, other.id, { slug: one.slug });
  await app.manager.update(Page, one.id, { slug: other.slug });
  const { id } = await app.batches.create({ name: 'Swap' });
  for (const page of [one, other]) await app.batches.add(id, page);
  await app.batches.publish(id);
  const slugs = async () => [(await livePage(one)).slug, (await livePage(other)).slug];

  const { snapshot, changeCount } = await app.publishing.undo((await app.batches.get(id)).snapshot);
  expect([changeCount, await slugs()]).toEqual([2, [one.slug, other.slug]]);
  expect(await statesOf(app, one, other)).toEqual(['modified', 'modified']);
  await app.publishing.undo(snapshot.id);
  expect(await slugs()).toEqual([other.slug, one.slug]);
  expect(await statesOf(app, one, other)).toEqual(['published', 'published']);
});

it('takes back edits, additions, links and removals, and keeps what was published since', async () => {
  const { page, block, gallery, image } = await publishedPage(app);
  const doomed = await addBlock(app, page, 'doomed');
  await publish(page);
  await app.manager.update(Page, page.id, { title: 'bad' });
  await app.manager.delete(Block, doomed.id);
  await addBlock(app, page, 'added', 2);
  await imagesOf(app, gallery).addAndRemove(await newImage(app, 'bad image'), image);
  const bad = await publish(page);
  await app.manager.update(Page, page.id, { slug: 'later' });
  await app.manager.update(Block, block.id, { text: 'later' });
  await publish(page);
  const drafted = await outline(app, page, 'draft');

  const dry = await app.publishing.undo(bad, { dryRun: true });
  expect(await outline(app, page, 'live')).toBe(drafted);
  const result = await app.publishing.undo(bad);
  expect([result.changes, dry.snapshot]).toEqual([dry.changes, null]);
  expect(await outline(app, page, 'live')).toBe('page: later [image], doomed');
  expect((await livePage(page)).slug).toBe('later');
  expect(await outline(app, page, 'draft')).toBe(drafted);
  expect((await app.publishing.undo(bad)).changeCount).toBe(0);
  expect((await app.publishing.publish(page)).state).toBe('published');
});

it('changes nothing if a field has changed since, unless that is skipped', async () => {
  const { page, block } = await publishedPage(app);
  await app.manager.update(Page, page.id, { title: 'bad' });
  await app.manager.update(Block, block.id, { text: 'bad' });
  const bad = await publish(page);
  await app.manager.update(Page, page.id, { title: 'mended' });
  await publish(page);

  await expect(app.publishing.undo(bad)).rejects.toMatchObject({
    code: 'CONFLICT',
    details: { records: [{ type: 'Page', id: String(page.id) }] },
  });
  expect(await outline(app, page, 'live')).toBe('mended: bad [image]');
  const { conflicts } = await app.publishing.undo(bad, { skipConflicts: true });
  expect(conflicts).toMatchObject([{ subject: { title: 'mended' }, properties: ['title'] }]);
  expect(await outline(app, page, 'live')).toBe('mended: block [image]');
});

it('undoes a first publish, an unpublish and a hotfix, and tells the listeners', async () => {
  const { page, published } = await publishedPage(app);
  const names = ['publishing', 'unpublishing', 'published', 'unpublished'];
  const events = names.map((name) => heard(app, `content.${name}`));
  const first = await app.publishing.undo(published.snapshot);
  expect(await outline(app, page, 'live')).toBeNull();
  expect(events).toMatchObject([
    [],
    [{ via: 'undo', id: page.id }],
    [],
    [{ snapshot: { id: first.snapshot.id } }],
  ]);

  await publish(page);
  await app.publishing.undo((await app.publishing.unpublish(page)).snapshot.id);
  expect(await outline(app, page, 'live')).toBe('page: block [image]');
  expect(await outline(app, page, events[0].at(-1).source)).toBe('page: block [image]');
  await app.publishing.undo((await app.publishing.hotfix(page, { title: 'wrong' })).snapshot.id);
  expect((await livePage(page)).title).toBe('page');
});

it('is refused by a listener, as any change to live is', async () => {
  const { page, published } = await publishedPage(app);
  heard(app, 'content.unpublishing', (event) => event.refuse('Frozen'));
  await expect(app.publishing.undo(published.snapshot)).rejects.toMatchObject({ code: 'REFUSED' });
  expect(await livePage(page)).not.toBeNull();
});

it.each(['edited', 'extended'])('keeps a new page whole that has been %s since', async (how) => {
  const [{ page, block }, { page: other }] = [await draftPage(app), await draftPage(app)];
  const [{ snapshot }] = await app.publishing.publish([page, other]);
  if (how === 'edited') await app.manager.update(Block, block.id, { text: 'edited' });
  else await addBlock(app, page, 'extended');
  await publish(page);

  await expect(app.publishing.undo(snapshot.id)).rejects.toMatchObject({ code: 'CONFLICT' });
  await app.publishing.undo(snapshot.id, { skipConflicts: true });
  expect(await statesOf(app, page, other)).toEqual(['published', 'draft']);
});

it('leaves a new image live that another page has taken up', async () => {
  const { page, image, published } = await publishedPage(app);
  const other = await publishedPage(app);
  await imagesOf(app, other.gallery).add(image);
  await publish(other.page);

  expect((await app.publishing.undo(published.snapshot)).conflicts).toEqual([]);
  expect(await statesOf(app, page, other.page, ref(Image, image.id))).toEqual([
    'draft',
    'published',
    'published',
  ]);
});

it.each([
  ['stays, if it was live by itself before', false, 'published'],
  ['goes, if the page that had it before has dropped it', true, 'draft'],
])('takes back the link to an image, which %s', async (_, wasOwned, state) => {
  const [{ page, gallery }, other] = [await publishedPage(app), await publishedPage(app)];
  const image = wasOwned ? other.image : await newImage(app, 'free');
  await app.publishing.publish(image);
  await imagesOf(app, gallery).add(image);
  const snapshot = await publish(page);
  await app.publishing.unpublish(other.page);

  await app.publishing.undo(snapshot);
  expect([await outline(app, page, 'live'), await statesOf(app, image)]).toEqual([
    'page: block [image]',
    [state],
  ]);
});

it('does not bring a block back to a page that has been taken down', async () => {
  const { page, block } = await publishedPage(app);
  await app.manager.delete(Block, block.id);
  const removal = await publish(page);
  await app.publishing.unpublish(page);

  await expect(app.publishing.undo(removal)).rejects.toMatchObject({ code: 'CONFLICT' });
  expect((await app.publishing.undo(removal, { skipConflicts: true })).changeCount).toBe(0);
});

const newGallery = (name: string) => app.manager.save(app.manager.create(Gallery, { name }));
const named = (conflicts) =>
  conflicts.map(({ subject, properties }) => [subject.type, ...properties].join(' ')).sort();

it('keeps a new gallery that was edited since, with the field that owns it', async () => {
  const { page, block } = await publishedPage(app);
  const gallery = await newGallery('new');
  await app.manager.update(Block, block.id, { text: 'bad', galleryId: gallery.id });
  const bad = await publish(page);
  await app.publishing.hotfix(gallery, { name: 'edited' });

  const { changes, conflicts } = await app.publishing.undo(bad, { skipConflicts: true });
  expect(listed(changes)).toEqual(['MODIFIED block']);
  expect(named(conflicts)).toEqual(expect.arrayContaining(['Block galleryId', 'Gallery']));
  expect(await statesOf(app, gallery)).toEqual(['published']);
});

it('does not move a block back to a page that has been taken down', async () => {
  const { page, block } = await publishedPage(app);
  const { page: other } = await publishedPage(app);
  await app.manager.update(Block, block.id, { text: 'bad', pageId: other.id, position: 1 });
  const bad = await publish(other);
  await app.publishing.unpublish(page);

  await expect(app.publishing.undo(bad)).rejects.toMatchObject({ code: 'CONFLICT' });
  expect(named((await app.publishing.undo(bad, { skipConflicts: true })).conflicts)).toEqual([
    'Block pageId',
  ]);
  expect(await outline(app, other, 'live')).toBe('page: block [image], block [image]');
});

it('names a shared gallery that has left live since, where a block would get it back', async () => {
  const { page, block, gallery } = await publishedPage(app);
  const other = await publishedPage(app);
  await app.manager.update(Block, other.block.id, { galleryId: gallery.id });
  await publish(other.page);
  await app.manager.update(Block, block.id, { galleryId: (await newGallery('new')).id });
  const replaced = await publish(page);
  const { snapshot } = await app.publishing.unpublish(other.page);
  expect(
    named((await app.publishing.undo(replaced, { dryRun: true, skipConflicts: true })).conflicts),
  ).toContain('Block galleryId');
  expect((await app.publishing.undo(replaced, { skipConflicts: true })).changes).toEqual([]);

  await app.publishing.undo(snapshot.id);
  await app.publishing.undo(replaced);
  const first = await app.publishing.unpublish(page);
  await app.publishing.unpublish(other.page);
  await expect(app.publishing.undo(first.snapshot.id)).rejects.toThrow(/Gallery \d+/);
});

it('refuses a snapshot of the draft, and one that does not exist', async () => {
  await expect(app.publishing.undo((await mark(app)).snapshot)).rejects.toThrow(/HistoryService.undo/);
  await expect(app.publishing.undo(999_999_999)).rejects.toMatchObject({ code: 'NOT_FOUND' });
});

it('undoes a restored release, and says PRUNED once the state before it is gone', async () => {
  const own = await boot();
  const { page } = await publishedPage(own);
  const { number } = await own.releases.create({ number: '1.0.0' });
  await own.manager.update(Page, page.id, { title: 'second' });
  await own.publishing.publish(page);
  await publishedPage(own);

  const restored = await own.releases.restore(number, { to: 'live' });
  const { changes } = await own.publishing.undo(restored.snapshot.id);
  expect(listed(changes)).toContain('RESTORED page');
  expect(await outline(own, page, 'live')).toBe('second: block [image]');

  await own.manager.update(Page, page.id, { title: 'third' });
  const { snapshot } = await own.publishing.publish(page);
  await own.history.pin(snapshot.id);
  await own.nest.get(PruneService).prune({ keepLast: 1 });
  await expect(own.publishing.undo(snapshot.id)).rejects.toMatchObject({ code: 'PRUNED' });
});

it('says PRUNED for a snapshot that pruning has removed', async () => {
  const own = await boot();
  const { page } = await publishedPage(own);
  const snapshots = [];
  for (const title of ['second', 'third', 'fourth']) {
    await own.manager.update(Page, page.id, { title });
    snapshots.push((await own.publishing.publish(page)).snapshot.id);
  }
  await own.nest.get(PruneService).prune({ keepLast: 1 });
  await expect(own.publishing.undo(snapshots[0])).rejects.toMatchObject({ code: 'PRUNED' });
  await expect(own.history.undo({ snapshot: snapshots[0] })).rejects.toMatchObject({ code: 'PRUNED' });
});
