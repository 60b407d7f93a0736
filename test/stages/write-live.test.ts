import { expect, it } from 'vitest';
import { revisionsOf } from '../support/observations.js';
import {
  draftPage,
  EDITOR_A,
  imagesOf,
  outline,
  publishedPage,
  shareApplication,
  statesOf,
} from '../support/scenes.js';
import { Block, Image, Page } from '../support/site.js';

const app = shareApplication();

it('puts inserts, updates and links live at once, and still captures them', async () => {
  const { page, image } = await app.authors.run(EDITOR_A, () => app.stages.writeLive(() => draftPage(app)));
  expect(await outline(app, page, 'live')).toBe('page: block [image]');
  expect(await app.publishing.status(page)).toMatchObject({ state: 'published', publisher: EDITOR_A });
  expect(await revisionsOf(app, image, 'id')).toEqual([`CREATED ${image.id}`, `MODIFIED ${image.id}`]);
});

it('takes deleted rows and links off live, by raw SQL and cascades too', async () => {
  const { page, block, gallery, image } = await publishedPage(app);
  await app.stages.writeLive(() => imagesOf(app, gallery).remove(image));
  expect(await outline(app, page, 'live')).toBe('page: block []');
  await app.stages.writeLive(() => app.sql('DELETE FROM page WHERE id = $1', [page.id]));
  expect(await app.publishing.status(block)).toMatchObject({ state: 'deleted', isLive: false });
});

it('covers only the rows that its own work writes', async () => {
  const { page, block, image } = await publishedPage(app);
  await Promise.all([
    app.stages.writeLive(() => app.manager.update(Block, block.id, { text: 'trusted' })),
    app.manager.update(Image, image.id, { caption: 'pending' }),
  ]);
  await app.manager.update(Page, page.id, { title: 'pending' });
  expect(await outline(app, page, 'live')).toBe('page: trusted [image]');
});

it('is undone with its transaction', async () => {
  const { page } = await publishedPage(app);
  const work = app.stages.writeLive(() =>
    app.manager.transaction(async (manager) => {
      await manager.update(Page, page.id, { title: 'undone' });
      throw new Error('The seed failed');
    }),
  );
  await expect(work).rejects.toThrow('The seed failed');
  expect([await outline(app, page, 'live'), await statesOf(app, page)]).toEqual([
    'page: block [image]',
    ['published'],
  ]);
});
