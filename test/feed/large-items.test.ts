import { ref } from 'nestjs-snapshots';
import { beforeAll, expect, it, onTestFinished } from 'vitest';
import { boot } from '../support/application.js';
import { erase } from '../support/maintenance.js';
import { publishedPage, shareApplication } from '../support/scenes.js';
import { Image } from '../support/site.js';
import { feedOf, readAll, told } from './support/feed.js';

const PAGES = 1500;
const app = shareApplication();
const owners = ['Block', 'Gallery', 'Page'].flatMap((type) =>
  Array.from({ length: PAGES }, (_, index) => `${type} ${index + 1}`),
);
const ofSharedImage = { records: ['PUBLISHED Image 1'], affected: [...owners, 'Image 1'].sort() };
let cursor: string;

/** After the cursor come a small item, that of the image which all pages share, and another small one. */
beforeAll(async () => {
  await app.stages.writeLive(async () => {
    await app.sql(`INSERT INTO image (caption) VALUES ('shared')`);
    await app.sql(`INSERT INTO page (title) SELECT n FROM generate_series(1, ${PAGES}) n`);
    await app.sql(`INSERT INTO gallery (name) SELECT n FROM generate_series(1, ${PAGES}) n`);
    await app.sql(`INSERT INTO block (text, "pageId", "galleryId") SELECT id, id, id FROM page`);
    await app.sql(`INSERT INTO gallery_images_image ("galleryId", "imageId") SELECT id, 1 FROM gallery`);
  });
  cursor = await feedOf(app).head();
  await publishedPage(app);
  await app.manager.update(Image, 1, { caption: 'new' });
  await app.publishing.publish(ref(Image, 1));
  await publishedPage(app);
});

it('has each owner once, and its place among the other items', async () => {
  const items = await readAll(app, cursor);
  expect(items.map(({ records }) => records.length)).toEqual([4, 1, 4]);
  expect(told(items[1])).toEqual(ofSharedImage);
  expect(await readAll(app, items[1].cursor)).toEqual(items.slice(2));
  expect((await feedOf(app).read({ cursor, limit: 1 })).items).toEqual(items.slice(0, 1));
  expect((await feedOf(app).read({ cursor: items[0].cursor, limit: 1 })).items).toEqual([items[1]]);
});

it("is read in the caller's transaction by statements that each do a small part of the work", async () => {
  const work = await app.manager.transaction(async (manager) => {
    const { queryRunner: runner } = manager;
    const query = runner.query.bind(runner);
    const readSoFar = async () =>
      (
        await query(`SELECT sum(pg_stat_get_xact_tuples_returned(oid))::integer AS count
          FROM pg_class WHERE relnamespace = 'snapshots'::regnamespace`)
      )[0].count;
    const counts: number[] = [];
    runner.query = (async (...given) => {
      const before = await readSoFar();
      const result = await query(...given);
      counts.push((await readSoFar()) - before);
      return result;
    }) as never;
    const { items } = await feedOf(app).read({ cursor, manager });
    runner.query = query;
    expect(told(items[1])).toEqual(ofSharedImage);
    expect(await query(`SELECT FROM pg_cursors WHERE name <> ''`)).toEqual([]);
    return counts;
  });
  expect(Math.max(...work)).toBeLessThan(work.reduce((sum, count) => sum + count) / 5);
});

it('reaches a subscriber that has a pool of 1', async () => {
  const instance = await boot({ url: app.url, typeorm: { poolSize: 1, synchronize: false } });
  const items = [];
  await feedOf(instance).subscribe('cdn', (item) => items.push(item), { cursor });
  onTestFinished(() => feedOf(instance).unsubscribe('cdn'));
  await expect.poll(() => items.length, { timeout: 20_000 }).toBe(3);
  expect(items).toEqual(await readAll(app, cursor));
});

it('keeps its owners when the shared record is erased', async () => {
  await app.manager.delete(Image, 1);
  await erase(app).record(ref(Image, 1));
  expect(told((await readAll(app, cursor))[1])).toEqual(ofSharedImage);
});
