import { ref } from 'nestjs-snapshots';
import { expect, it } from 'vitest';
import { boot } from './support/application.js';
import { Block, Image, loadPage, Page, seedPage } from './support/site.js';

it('carries a page through an edit, a publish, a release and a rollback', async () => {
  const app = await boot();
  const { history, publishing, stages, releases, manager } = app;
  const { page, block, image } = await seedPage(app);
  const caption = async (point) =>
    (await stages.run(point, () => loadPage(app, page.id)))?.blocks[0]?.gallery.images[0].caption;

  expect((await publishing.status(page)).state).toBe('draft');
  const { snapshot: first } = await publishing.publish(page);
  await releases.create({ number: '1.0.0' });
  await releases.create({ number: '1.0.1', copy: true });

  await app.authors.run({ type: 'User', id: '7' }, async () => {
    await manager.update(Image, image.id, { caption: 'Edited' });
    await app.events.emitAsync('formSubmitted.save', { record: image });
  });
  const [saved] = (await history.snapshots(page)).items;
  expect(saved).toMatchObject({
    message: 'Saved',
    origin: { type: 'Image', id: image.id },
    author: { id: '7' },
  });
  expect(saved.items.map((item) => item.type).sort()).toEqual(['Block', 'Gallery', 'Image', 'Page']);
  expect((await history.revisions(image)).items.map((r) => r.data.caption)).toEqual(['Edited', 'Home image']);
  expect((await publishing.status(page)).state).toBe('modified');
  expect(await publishing.getPublishableObjects(page)).toEqual([
    { type: 'Image', id: image.id, title: 'Edited', action: 'MODIFIED' },
  ]);
  expect(await publishing.getActivityFeed(page)).toMatchObject([
    { action: 'MODIFIED', snapshot: { id: saved.id } },
  ]);
  expect((await history.diff(page, 'live', 'draft')).children[0].children[0].children[0].fields).toEqual([
    { property: 'caption', from: 'Home image', to: 'Edited' },
  ]);
  expect(await caption('live')).toBe('Home image');

  await publishing.publish(page);
  expect(await caption('live')).toBe('Edited');
  for (const point of [{ snapshot: first.id }, { release: '1.0.0' }, { release: '1.0.1' }]) {
    expect(await caption(point)).toBe('Home image');
  }
  expect(await caption({ at: new Date(), stage: 'live' })).toBe('Edited');
  expect((await releases.compare('1.0.0', 'live')).items).toMatchObject([
    { type: 'Image', properties: ['caption'] },
  ]);

  await manager.delete(Block, block.id);
  await manager.save(Block, { text: 'Later', pageId: page.id });
  const rolledBack = await history.rollback(page, { snapshot: first.id });
  expect(rolledBack.changes.map((change) => change.action).sort()).toEqual([
    'DELETED',
    'MODIFIED',
    'RESTORED',
  ]);
  expect((await history.diff(page, { snapshot: first.id }, 'draft')).isEmpty).toBe(true);
  expect((await history.getAtSnapshot(page, 'draft')).blocks[0].gallery.images[0].caption).toBe('Home image');
  expect(await publishing.getActivityFeed(page, { from: { snapshot: first.id } })).toHaveLength(7);

  await publishing.revertToLive(page);
  expect((await publishing.status(page)).state).toBe('published');

  await manager.delete(Page, page.id);
  expect((await history.deleted(Page)).items).toMatchObject([{ id: page.id, isLive: true }]);
  await history.restore(ref(Page, page.id));
  expect(await caption('draft')).toBe('Edited');

  await releases.restore('1.0.0');
  await releases.restore('1.0.0', { to: 'live' });
  expect([await caption('draft'), await caption('live')]).toEqual(['Home image', 'Home image']);
  await publishing.unpublish(page);
  expect(await stages.run('live', () => manager.count(Image))).toBe(0);
});
