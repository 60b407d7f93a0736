import { afterEach, describe, expect, test } from 'vitest';
import { boot } from '../support/application.js';
import { doctor, erase, tablesHolding } from '../support/maintenance.js';
import { expectRefusal, revisionsOf } from '../support/observations.js';
import { draftPage, EDITOR_A, outline, publishedPage, shareApplication } from '../support/scenes.js';
import { Block, Image, Page } from '../support/site.js';

const KEEP = { keepCurrent: true };

describe('erasing never publishes a pending change', () => {
  const app = shareApplication();
  const rewrite = (block: Block, text = 'REWRITE') => app.manager.update(Block, block.id, { text });
  const expectRefused = (subject, options = {}) =>
    expectRefusal(
      () => erase(app).field(subject, 'text', { ...KEEP, ...options }),
      'REFUSED',
      'not published',
    );

  afterEach(async () => expect(await doctor(app).check()).toEqual([]));

  test('keepCurrent is refused while live has another value, for one record or for all, and in a dry run', async () => {
    const { page, block } = await publishedPage(app);
    await rewrite(block);
    await expectRefused(block);
    await expectRefused(Block);
    await expectRefused(block, { dryRun: true });
    expect(await outline(app, page, 'live')).toBe('page: block [image]');
    expect(await revisionsOf(app, block, 'text')).toContain('MODIFIED block');
  });

  test('a rewrite can stay pending while a name is erased', async () => {
    const { page, block } = await publishedPage(app);
    await rewrite(block, 'REWRITE about Jane');
    await app.dataSource.transaction(async (manager) => {
      await manager.update(Block, block.id, { text: 'clean' });
      await app.publishing.publish(block, { manager });
      await erase(app).field(block, 'text', { ...KEEP, manager });
      await manager.update(Block, block.id, { text: 'REWRITE' });
    });
    expect(await tablesHolding(app, 'Jane')).toEqual([]);
    expect(await outline(app, page, 'live')).toBe('page: clean [image]');
    expect(await outline(app, page, 'draft')).toBe('page: REWRITE [image]');
  });

  test('the past of live gets no rewrite of a record that was unpublished', async () => {
    const { page, block } = await publishedPage(app);
    await app.publishing.unpublish(page);
    await rewrite(block);
    await expectRefused(block);
    await rewrite(block, 'block');
    expect(await erase(app).field(block, 'text', KEEP)).toEqual({ count: 2 });
  });

  const holders: Record<string, (page: Page) => Promise<unknown>> = {
    'a batch': async (page) => app.batches.add((await app.batches.create({ name: 'Launch' })).id, page),
    'a preview link': async (page) => {
      const snapshot = await app.snapshots.createSnapshot(page);
      return app.previews.create({ record: page, from: { snapshot: snapshot.id } });
    },
    'a release': () => app.releases.create({ number: '1.0.0', from: 'draft' }),
  };

  test.each(Object.keys(holders))('%s gets no rewrite of a record that was never published', async (name) => {
    const { page, block } = await draftPage(app);
    const other = await draftPage(app);
    await holders[name](page);
    await rewrite(block);
    await expectRefused(block);

    if (name === 'a release') return;
    await rewrite(other.block);
    expect(await erase(app).field(other.block, 'text', KEEP)).toEqual({ count: 2 });
  });

  test('a dry run gives the count, and erases nothing', async () => {
    const { page, image } = await app.authors.run(EDITOR_A, () => publishedPage(app));
    await app.manager.delete(Image, image.id);
    await app.manager.update(Page, page.id, { slug: null });
    const calls = [
      (options) => erase(app).record(image, options),
      (options) => erase(app).field(page, 'slug', options),
      (options) => erase(app).author(EDITOR_A, options),
    ];
    for (const call of calls) {
      const planned = await call({ dryRun: true });
      expect(planned.count).toBeGreaterThan(0);
      expect(await call({})).toEqual(planned);
      await expectRefusal(() => call({ dryRun: 'false' }), 'INVALID_ARGUMENT', 'dryRun');
      await expectRefusal(() => call({ dryrun: true }), 'INVALID_ARGUMENT', 'dryrun');
    }
  });
});

test('an ignored column keeps its value only while nothing is pending', async () => {
  const app = await boot({ options: { content: [{ entity: Page, ignore: ['slug'] }] } });
  const { page, block } = await publishedPage(app);
  await app.manager.update(Page, page.id, { slug: 'from-the-draft' });
  await app.manager.update(Block, block.id, { text: 'DRAFT' });
  await expectRefusal(() => erase(app).field(page, 'slug', KEEP), 'REFUSED', 'not published');
  await app.manager.update(Block, block.id, { text: 'block' });
  expect(await erase(app).field(page, 'slug', KEEP)).toEqual({ count: 2 });
});
