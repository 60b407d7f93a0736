import { AsyncLocalStorage } from 'node:async_hooks';
import type { EntityManager } from 'typeorm';
import { expect, it, onTestFinished } from 'vitest';
import { expectRefusal, logged } from '../support/observations.js';
import {
  begin,
  draftPage,
  EDITOR_A,
  heard,
  outline,
  publishedPage,
  shareApplication,
  statesOf,
} from '../support/scenes.js';
import { Page } from '../support/site.js';

const ambient = new AsyncLocalStorage<EntityManager>();
const app = shareApplication({ options: { currentManager: () => ambient.getStore() } });

it('tells of a publish once, after the outermost commit, when another connection sees it', async () => {
  const { page } = await draftPage(app);
  const reads = [];
  const published = heard(app, 'content.published', () => reads.push(outline(app, page, 'live')));

  const undone = await begin(app);
  await app.publishing.publish(page, { manager: undone.manager });
  await undone.rollBack();
  const kept = await begin(app);
  await app.authors.run(EDITOR_A, () => app.publishing.publish(page, { manager: kept.manager }));
  expect(published).toEqual([]);
  await kept.commit();

  expect(published).toMatchObject([
    { type: 'Page', id: page.id, author: EDITOR_A, snapshot: { message: 'Published' } },
  ]);
  expect(await Promise.all(reads)).toEqual(['page: block [image]']);
});

it('tells nothing of a publish in a savepoint that was rolled back', async () => {
  const { page } = await draftPage(app);
  const published = heard(app, 'content.published');
  const created = heard(app, 'snapshot.created');
  await app.manager.transaction(async (outer) => {
    const inner = outer.transaction(async (manager) => {
      await app.publishing.publish(page, { manager });
      throw new Error('Changed my mind');
    });
    await expect(inner).rejects.toThrow('Changed my mind');
  });
  expect([published, created, await statesOf(app, page)]).toEqual([[], [], ['draft']]);
});

it('tells only of the records that changed', async () => {
  const [same, fresh] = [await publishedPage(app), await draftPage(app)];
  const published = heard(app, 'content.published');
  const unpublished = heard(app, 'content.unpublished');
  await app.publishing.publish([same.page, fresh.page]);
  await app.publishing.unpublish(same.page);
  await app.publishing.unpublish(same.page);
  expect([published, unpublished]).toMatchObject([[{ id: fresh.page.id }], [{ id: same.page.id }]]);
});

it('lets a listener refuse, and then publishes none of the records', async () => {
  const [one, two] = [await draftPage(app), await draftPage(app)];
  heard(app, 'content.publishing', async ({ id, refuse }) => id === two.page.id && refuse('Not reviewed.'));
  await expectRefusal(() => app.publishing.publish([one.page, two.page]), 'REFUSED', 'Not reviewed.');
  expect(await statesOf(app, one.page, two.page)).toEqual(['draft', 'draft']);
});

it('keeps the publish, and logs the error, when a later listener throws', async () => {
  const { page } = await draftPage(app);
  const errors = logged('error');
  heard(app, 'content.published', () => {
    throw new Error('The cache is down');
  });
  await app.publishing.publish(page);
  expect(await statesOf(app, page)).toEqual(['published']);
  expect(errors).toEqual(['A listener of content.published failed.']);
});

it.each([
  ['publish', 'publish'],
  ['unpublish', 'unpublish'],
  ['revertToLive', 'revert'],
])('undoes %s and gives the caller the error when its handler throws', async (method, action) => {
  const { page } = await publishedPage(app);
  await app.manager.update(Page, page.id, { title: 'edited' });
  const handler = { fire: () => Promise.reject(new Error('The handler failed')) };
  app.dispatcher.addListener(`contentAction.${action}`, handler);
  onTestFinished(() => void app.dispatcher.removeListener(`contentAction.${action}`, handler));
  const created = heard(app, 'snapshot.created');

  await expect(app.publishing[method](page)).rejects.toThrow('The handler failed');
  expect([await statesOf(app, page), created]).toEqual([['modified'], []]);
});

it('joins the transaction that currentManager returns', async () => {
  const { page } = await draftPage(app);
  const published = heard(app, 'content.published');
  const { manager, rollBack } = await begin(app);
  await ambient.run(manager, async () => {
    await manager.update(Page, page.id, { title: 'inside' });
    await app.publishing.publish(page);
    expect((await app.history.getAtSnapshot(page, 'live')).title).toBe('inside');
  });
  expect(await statesOf(app, page)).toEqual(['draft']);
  await rollBack();
  expect([await statesOf(app, page), published]).toEqual([['draft'], []]);
});

it("leaves the caller's transaction usable after a refusal", async () => {
  const { page } = await draftPage(app);
  await app.manager.transaction(async (manager) => {
    await manager.update(Page, page.id, { title: 'kept' });
    await expectRefusal(
      () => app.publishing.publish(page, { manager, ifMatch: 'stale' }),
      'CONFLICT',
      'has changed',
    );
    await app.publishing.publish(page, { manager });
  });
  expect(await outline(app, page, 'live')).toBe('kept: block [image]');
});
