import { expect, it } from 'vitest';
import { expectRefusal } from '../support/observations.js';
import { publishedPage, shareApplication } from '../support/scenes.js';
import { Block } from '../support/site.js';

const app = shareApplication();

it.each([1, 2, 3, 100])('gives the whole activity feed in pages of %i', async (limit) => {
  const { page } = await publishedPage(app);
  const start = { snapshot: (await app.snapshots.createSnapshot(page)).id };
  const blocks = [1, 2, 3, 4, 5].map((position) => ({ page, position, text: `block ${position}` }));
  await app.manager.insert(Block, blocks);
  await app.sql(`UPDATE block SET text = text || '!' WHERE "pageId" = $1`, [page.id]);

  for (const span of [{}, { from: start }]) {
    const whole = await app.publishing.getActivityFeed(page, span);
    expect(whole.length).toBeGreaterThan(10);
    const read = [];
    let cursor: string | null = null;
    do {
      const { items, next } = await app.publishing.getActivityFeed(page, { ...span, limit, cursor });
      expect(items.length).toBeLessThanOrEqual(limit);
      read.push(...items);
      cursor = next;
    } while (cursor);
    expect(read).toEqual(whole);
  }
});

it('refuses a page that is too long, and a cursor that is wrong or has no limit', async () => {
  const { page } = await publishedPage(app);
  const feed = (options) => () => app.publishing.getActivityFeed(page, options);
  await expectRefusal(feed({ limit: 1001 }), 'LIMIT_EXCEEDED', 'pageSize');
  await expectRefusal(feed({ limit: 1, cursor: 'x' }), 'INVALID_ARGUMENT', 'cursor');
  await expectRefusal(feed({ cursor: null }), 'INVALID_ARGUMENT', 'no limit');
});
