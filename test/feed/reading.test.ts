import { ref } from 'nestjs-snapshots';
import { describe, expect, it } from 'vitest';
import { boot, moduleDatabase } from '../support/application.js';
import { erase, now, prune } from '../support/maintenance.js';
import { countRows, expectRefusal } from '../support/observations.js';
import {
  addBlock,
  begin,
  draftPage,
  EDITOR_A,
  imagesOf,
  publishedPage,
  shareApplication,
} from '../support/scenes.js';
import { Block, Image, Page } from '../support/site.js';
import { addPages, rowsRead } from '../support/work.js';
import { expected, feedOf, itemsOf, named, readAll, told } from './support/feed.js';

describe('an item', () => {
  const app = shareApplication();
  const toldOf = async (work) => (await itemsOf(app, work)).map(told);

  it('names what a publish changed, who did it and when, and holds no content', async () => {
    const { page, block, gallery, image } = await draftPage(app);
    const before = await now(app);
    const [item, ...others] = await itemsOf(app, () =>
      app.authors.run(EDITOR_A, () => app.publishing.publish(page)),
    );
    expect(others).toEqual([]);
    expect(told(item)).toEqual(expected({ PUBLISHED: [page, block, gallery, image] }));
    expect(item.records).toContainEqual({ type: 'Page', id: page.id, action: 'PUBLISHED' });
    expect(item.affected).toContainEqual({ type: 'Page', id: page.id });
    expect(item.author).toEqual(EDITOR_A);
    expect([item.createdAt >= before, item.createdAt <= (await now(app))]).toEqual([true, true]);
    expect(item.cursor).toBe(await feedOf(app).head());
  });

  it('is not made by a draft edit, an empty publish, a dry run or a transaction that is rolled back', async () => {
    const { page } = await publishedPage(app);
    const cursor = await feedOf(app).head();
    await app.publishing.publish(page);
    await app.manager.update(Page, page.id, { title: 'edited' });
    await app.publishing.publish(page, { dryRun: true });
    const { manager, rollBack } = await begin(app);
    await app.publishing.publish(page, { manager });
    expect((await feedOf(app).read({ cursor, manager })).items).toEqual([]);
    await rollBack();
    expect(await feedOf(app).read({ cursor })).toEqual({ items: [], next: cursor });
  });

  it('has every page that shows a shared image on live, and none that shows it only in the draft', async () => {
    const [one, two, three] = [await publishedPage(app), await publishedPage(app), await publishedPage(app)];
    await imagesOf(app, two.gallery).add(one.image);
    await app.publishing.publish(two.page);
    await imagesOf(app, three.gallery).add(one.image);
    await app.manager.update(Image, one.image.id, { caption: 'new' });
    expect(await toldOf(() => app.publishing.publish(one.page))).toEqual([
      expected(
        { PUBLISHED: [one.image] },
        one.gallery,
        one.block,
        one.page,
        two.gallery,
        two.block,
        two.page,
      ),
    ]);
  });

  it('has the old owner and the new one of a record that moved, however much later it is read', async () => {
    const [from, to] = [await publishedPage(app), await publishedPage(app)];
    const cursor = await feedOf(app).head();
    await app.manager.update(Block, from.block.id, { pageId: to.page.id });
    await app.publishing.publish(to.page);
    await app.publishing.unpublish(from.page);
    expect((await readAll(app, cursor)).map(told)).toEqual([
      expected({ PUBLISHED: [from.block] }, from.page, to.page),
      expected({ UNPUBLISHED: [from.page] }),
    ]);
  });

  it('counts a link as a change of the record that it belongs to, and leaves its target alone', async () => {
    const [one, two] = [await publishedPage(app), await publishedPage(app)];
    const change = expected({ PUBLISHED: [two.gallery] }, two.block, two.page);
    await imagesOf(app, two.gallery).add(one.image);
    expect(await toldOf(() => app.publishing.publish(two.page))).toEqual([change]);
    await imagesOf(app, two.gallery).remove(one.image);
    expect(await toldOf(() => app.publishing.publish(two.page))).toEqual([change]);
  });

  it('is one for a transaction, with the last thing that happened to each record', async () => {
    const { page, block, gallery, image } = await publishedPage(app);
    const work = () =>
      app.manager.transaction(async (manager) => {
        await manager.update(Page, page.id, { title: 'edited' });
        await app.publishing.publish(page, { manager });
        await app.publishing.unpublish(page, { manager });
      });
    expect(await toldOf(work)).toEqual([expected({ UNPUBLISHED: [page, block, gallery, image] })]);
  });

  it('comes from writeLive, unless the row was not live before or after', async () => {
    const { page, block } = await publishedPage(app);
    const neverLive = await addBlock(app, page, 'draft');
    const work = () =>
      app.stages.writeLive(async () => {
        await app.manager.update(Block, block.id, { text: 'at once' });
        await app.manager.delete(Block, neverLive.id);
      });
    expect(await toldOf(work)).toEqual([expected({ PUBLISHED: [block] }, page)]);
  });

  it('comes from a release that is restored to live, and not from one that is restored to the draft', async () => {
    const { page } = await publishedPage(app);
    await app.releases.create({ number: '1.0.0' });
    const block = await addBlock(app, page, 'later');
    await app.publishing.publish(page);
    expect(await toldOf(() => app.releases.restore('1.0.0', { to: 'live' }))).toEqual([
      expected({ UNPUBLISHED: [block] }, page),
    ]);
    expect(await toldOf(() => app.releases.restore('1.0.0', { to: 'draft' }))).toEqual([]);
  });

  it('comes from erasing a live record, and earlier items keep the owners that the log has lost', async () => {
    const { page, block, gallery, image } = await publishedPage(app);
    const cursor = await feedOf(app).head();
    await app.manager.update(Image, image.id, { caption: 'edited' });
    await app.publishing.publish(page);
    await app.manager.delete(Image, image.id);
    await app.authors.run(EDITOR_A, () => erase(app).record(image));

    const items = await readAll(app, cursor);
    expect(items.map(told)).toEqual([
      expected({ PUBLISHED: [image] }, gallery, block, page),
      expected({ UNPUBLISHED: [image], PUBLISHED: [gallery] }, block, page),
    ]);
    expect(items[1].author).toEqual(EDITOR_A);
  });

  it('comes from erasing a field of a live record', async () => {
    const { page, block } = await publishedPage(app);
    await app.manager.update(Block, block.id, { text: 'removed' });
    await app.publishing.publish(page);
    expect(await toldOf(() => erase(app).field(block, 'text', { keepCurrent: true }))).toEqual([
      expected({ PUBLISHED: [block] }, page),
    ]);
  });

  it('loses its author when that is erased', async () => {
    const { page } = await draftPage(app);
    const author = { type: 'User', id: 'gone' };
    const cursor = await feedOf(app).head();
    await app.authors.run(author, () => app.publishing.publish(page));
    await erase(app).author(author);
    expect((await readAll(app, cursor)).map((item) => item.author)).toEqual([null]);
  });

  it('is found with the same work after many draft edits', async () => {
    const { page } = await draftPage(app);
    const cursor = await feedOf(app).head();
    await app.publishing.publish(page);
    const work = () => rowsRead(app, (manager) => feedOf(app).read({ cursor, manager }));
    await work();
    const before = await work();
    for (let edit = 0; edit < 100; edit++) await app.sql(`INSERT INTO image (caption) VALUES ('draft')`);
    expect(await work()).toBeLessThan(before + 20);
  });

  it('refuses what is no cursor, and a transaction that cannot see later commits', async () => {
    const feed = feedOf(app);
    const ofAnotherList = (await app.history.log({ limit: 1 })).next;
    for (const cursor of ['', 'nonsense', ofAnotherList, 7 as never])
      await expectRefusal(() => feed.read({ cursor }), 'INVALID_ARGUMENT', 'change feed');
    const ahead = Buffer.from('["feed","999999999"]').toString('base64url');
    await expectRefusal(() => feed.read({ cursor: ahead }), 'INVALID_ARGUMENT', 'backup');
    await expectRefusal(() => feed.read({ limit: 1001 }), 'LIMIT_EXCEEDED', 'pageSize');
    await expectRefusal(() => feed.read({ after: 'x' } as never), 'INVALID_ARGUMENT', '"after"');
    await expectRefusal(
      () => app.manager.transaction('REPEATABLE READ', (manager) => feed.head({ manager })),
      'INVALID_ARGUMENT',
      'READ COMMITTED',
    );
  });
});

it('gives a large publish in parts within the page size, each record once and with its owners', async () => {
  const app = await boot({ options: { limits: { pageSize: 10 } } });
  const page = await app.manager.save(app.manager.create(Page, { title: 'long' }));
  await app.sql(`INSERT INTO block (text, "pageId") SELECT n, ${page.id} FROM generate_series(1, 34) n`);
  await app.publishing.publish(page);

  expect((await feedOf(app).read({ limit: 10 })).items).toHaveLength(1);
  const items = await readAll(app);
  expect(items.map(({ records }) => records.length)).toEqual([10, 10, 10, 5]);
  expect(items.flatMap((item) => told(item).records).sort()).toEqual(
    expected({ PUBLISHED: [page, ...(await app.manager.find(Block))] }).records,
  );
  for (const item of items) expect(told(item).affected).toContain(named(page)[0]);
  expect(await readAll(app, items[1].cursor)).toEqual(items.slice(2));
});

it('begins with the rows that were there before the module, and a boot adds nothing', async () => {
  const url = await moduleDatabase();
  const empty = await boot({ url, entities: [] });
  await empty.sql(`CREATE TABLE image (id serial PRIMARY KEY, caption text NOT NULL);
    INSERT INTO image (caption) VALUES ('one'), ('two')`);
  await empty.close();
  await (await boot({ url, entities: [Image] })).close();

  const app = await boot({ url, entities: [Image] });
  expect((await readAll(app)).map(told)).toEqual([expected({ PUBLISHED: await app.manager.find(Image) })]);
});

describe('pruning', () => {
  async function publishTitles(app, page, ...titles: string[]) {
    for (const title of titles) {
      await app.manager.update(Page, page.id, { title });
      await app.publishing.publish(page);
    }
  }

  it.each(['olderThan', 'keepLast'])('by %s fails an old cursor, and keeps later ones', async (option) => {
    const app = await boot();
    const { page, block, gallery, image } = await publishedPage(app);
    const old = await feedOf(app).head();
    await publishTitles(app, page, 'two', 'three');
    const current = await feedOf(app).head();
    const options = option === 'keepLast' ? { keepLast: 1 } : { olderThan: await now(app) };

    await prune(app, { ...options, dryRun: true });
    expect(await readAll(app, old)).toHaveLength(2);
    await prune(app, { ...options, batchSize: 2 });

    await expectRefusal(() => readAll(app, old), 'PRUNED', 'no cursor');
    await expectRefusal(
      () => feedOf(app).subscribe('late', () => {}, { cursor: old }),
      'PRUNED',
      'no cursor',
    );
    expect([
      await countRows(app, 'snapshots.feed_record'),
      await countRows(app, 'snapshots.feed_commit'),
    ]).toEqual([0, 0]);
    expect(await feedOf(app).head()).toBe(current);
    await publishTitles(app, page, 'four');
    expect((await readAll(app, current)).map(told)).toEqual([expected({ PUBLISHED: [page] })]);
    // In the place of what is gone, the start of the feed has all that was live.
    expect((await readAll(app)).map(told)).toEqual([
      expected({ PUBLISHED: [page, block, gallery, image] }),
      expected({ PUBLISHED: [page] }),
    ]);
  });

  it('gives the summary in parts, and fails a cursor in the middle of a pruned item', async () => {
    const app = await boot({ options: { limits: { pageSize: 3 } } });
    await app.stages.writeLive(() => addPages(app, 4));
    const [{ cursor: midway }] = await readAll(app);
    await app.publishing.unpublish(ref(Page, 2));
    await prune(app, { olderThan: await now(app) });

    await expectRefusal(() => readAll(app, midway), 'PRUNED', 'no cursor');
    expect(
      (await readAll(app)).map((item) => told(item).records.join().replaceAll('PUBLISHED ', '')).sort(),
    ).toEqual(['Block 1,Block 3,Block 4', 'Page 1,Page 3,Page 4']);
  });
});

it('keeps an item whole whose transaction published twice, until its subscriber has read it', async () => {
  const app = await boot();
  const { page } = await publishedPage(app);
  const cursor = await feedOf(app).head();
  await feedOf(app).subscribe('failing', () => Promise.reject(new Error('Not now')), { cursor });
  const block = await app.manager.transaction(async (manager) => {
    await manager.update(Page, page.id, { title: 'edited' });
    await app.publishing.publish(page, { manager });
    const added = await addBlock({ manager }, page, 'added');
    await app.publishing.publish(page, { manager });
    return added;
  });

  await prune(app, { keepLast: 1 });
  expect((await readAll(app, cursor)).map(told)).toEqual([expected({ PUBLISHED: [page, block] })]);

  await feedOf(app).unsubscribe('failing');
  await prune(app, { keepLast: 1 });
  await expectRefusal(() => readAll(app, cursor), 'PRUNED', 'pruned');
});
