import { type ContentRestoredEvent, ref } from 'nestjs-snapshots';
import { expect, it } from 'vitest';
import { boot } from '../support/application.js';
import { expectRefusal } from '../support/observations.js';
import {
  addBlock,
  begin,
  EDITOR_A,
  heard,
  imagesOf,
  listed,
  outline,
  publishedPage,
  shareApplication,
} from '../support/scenes.js';
import { Page } from '../support/site.js';

const app = shareApplication({ options: { limits: { pageSize: 3 } } });

let releases = 0;

/** For each action: a change to a published page, and the call that undoes it. */
async function changedFor(action: ContentRestoredEvent['action']) {
  const { page, published } = await publishedPage(app);
  const number = `${++releases}.0.0`;
  await app.releases.create({ number, from: 'draft' });
  if (action === 'restore') await app.manager.delete(Page, page.id);
  else await app.manager.update(Page, page.id, { title: 'edited' });
  const undo = {
    rollback: (options) => app.history.rollback(page, published, options),
    discard: (options) => app.publishing.revertToLive(page, options),
    restore: (options) => app.history.restore(ref(Page, page.id), options),
    release: (options) => app.releases.restore(number, options),
  }[action];
  const target =
    action === 'release'
      ? { action, record: null, type: null, id: null, release: number }
      : { action, type: 'Page', id: page.id, release: null };
  return { page, undo, target };
}

const ACTIONS = ['rollback', 'discard', 'restore', 'release'] as const;

it.each(ACTIONS)('tells of a %s once, after the outermost commit', async (action) => {
  const { page, undo, target } = await changedFor(action);
  const reads = [];
  const restored = heard(app, 'content.restored', () => reads.push(outline(app, page, 'draft')));

  await undo({ dryRun: true });
  const undone = await begin(app);
  await undo({ manager: undone.manager });
  await undone.rollBack();
  const kept = await begin(app);
  const { snapshot, changes } = await app.authors.run(EDITOR_A, () => undo({ manager: kept.manager }));
  expect(restored).toEqual([]);
  await kept.commit();
  await undo({});

  expect(changes).toContainEqual(expect.objectContaining({ type: 'Page', id: page.id }));
  expect(restored).toMatchObject([{ ...target, author: EDITOR_A, changes, snapshot: { id: snapshot.id } }]);
  expect(await Promise.all(reads)).toEqual(['page: block [image]']);
});

it.each(ACTIONS)('lets a listener refuse a %s, and its dry run', async (action) => {
  const { page, undo, target } = await changedFor(action);
  const before = await outline(app, page, 'draft');
  const restoring = heard(app, 'content.restoring', async ({ refuse }) => refuse('The page is locked.'));
  const restored = heard(app, 'content.restored');

  for (const dryRun of [true, false]) await expectRefusal(() => undo({ dryRun }), 'REFUSED', 'is locked');
  expect(restoring).toMatchObject([
    { ...target, dryRun: true },
    { ...target, dryRun: false },
  ]);
  expect([await outline(app, page, 'draft'), restored]).toEqual([before, []]);
});

it('tells of every change, beyond the page that the caller gets, and of both ends of a link', async () => {
  const { page, gallery, image } = await publishedPage(app);
  for (const text of ['a', 'b', 'c']) await addBlock(app, page, text);
  await imagesOf(app, gallery).remove(image);
  const restored = heard(app, 'content.restored');

  expect((await app.publishing.revertToLive(page)).changes).toHaveLength(3);
  const [{ changes }] = restored;
  expect(listed(changes)).toEqual(['ADDED image', 'DELETED a', 'DELETED b', 'DELETED c']);
  expect(changes.filter(({ owner }) => owner)).toMatchObject([
    { id: image.id, owner: { type: 'Gallery', id: gallery.id } },
  ]);
});

it.each([
  { who: 'nobody', loaded: 3 },
  { who: 'a listener of all events', loaded: 5 },
])('loads $loaded of 5 changes if $who would hear of them', async ({ who, loaded }) => {
  const own = await boot({ options: { limits: { pageSize: 3 } } });
  const { page } = await publishedPage(own);
  for (const text of ['a', 'b', 'c', 'd', 'e']) await addBlock(own, page, text);
  if (who !== 'nobody') own.events.onAny(() => undefined);
  const answers = [];
  own.dataSource.subscribers.push({ afterQuery: ({ rawResults }) => void answers.push(rawResults?.rows) });

  expect((await own.publishing.revertToLive(page)).changeCount).toBe(5);
  const plan = answers.flat().find((row) => row?.value?.changeCount).value;
  expect(plan.changes).toHaveLength(loaded);
});

it('says nothing of a release that is restored to live', async () => {
  const { page, undo } = await changedFor('release');
  await app.publishing.publish(page);
  const told = [heard(app, 'content.restoring'), heard(app, 'content.restored')];
  expect((await undo({ to: 'live' })).changeCount).toBeGreaterThan(0);
  expect(told).toEqual([[], []]);
});
