import { afterEach, describe, expect, test } from 'vitest';
import { doctor, versionsOf } from '../support/maintenance.js';
import { expectRefusal, revisionsOf } from '../support/observations.js';
import { begin, mark, outline, publishedPage, shareApplication } from '../support/scenes.js';
import { Block } from '../support/site.js';

describe('the doctor', () => {
  const app = shareApplication();
  const findings = async () =>
    (await doctor(app).check()).map(({ kind, type, keys }) =>
      [kind, type, ...keys].filter(Boolean).join(' '),
    );
  const repair = async () => expect((await doctor(app).repair()).remaining).toEqual([]);
  const blockTable = async () =>
    (await app.sql(`SELECT id, copy_name FROM snapshots.content_table WHERE type = 'Block'`))[0];

  afterEach(async () => expect(await findings()).toEqual([]));

  test('finds disabled triggers and the write that they missed, and records it', async () => {
    const { block } = await publishedPage(app);
    await app.sql('ALTER TABLE block DISABLE TRIGGER USER');
    await app.manager.update(Block, block.id, { text: 'unseen' });
    expect(await findings()).toEqual(['triggers', `log Block ${block.id}`]);
    await repair();
    await app.manager.update(Block, block.id, { text: 'seen' });
    expect((await revisionsOf(app, block, 'text')).slice(2)).toEqual(['MODIFIED unseen', 'MODIFIED seen']);
  });

  test('finds an insert and a delete made while triggers were off and on again', async () => {
    const { block } = await publishedPage(app);
    await app.sql(`ALTER TABLE block DISABLE TRIGGER USER; DELETE FROM block WHERE id = ${block.id};
      INSERT INTO block (id, text) SELECT n, 'unseen' FROM generate_series(9001, 9006) n; ALTER TABLE block ENABLE TRIGGER USER`);
    expect(await doctor(app).check()).toMatchObject([
      { kind: 'log', count: 7, message: expect.stringContaining('and 2 more') },
    ]);
    await repair();
    expect((await revisionsOf(app, block, 'text')).at(-1)).toBe('DELETED block');
  });

  test('finds a dropped trigger and a changed table', async () => {
    await app.sql(
      'DROP TRIGGER snapshots_capture_update ON page; ALTER TABLE image ADD COLUMN width integer',
    );
    expect((await doctor(app).check()).map(({ message }) => message).sort()).toEqual([
      'The table of Image has changed.',
      'Triggers on the table of Page are missing or disabled.',
    ]);
    await repair();
  });

  test('finds rows on live that are changed, missing or surplus, and puts back what was published', async () => {
    const [changed, missing] = [await publishedPage(app), await publishedPage(app)];
    const live = `snapshots_live.${(await blockTable()).copy_name}`;
    await app.sql(`UPDATE ${live} SET text = 'tampered' WHERE id = ${changed.block.id};
      UPDATE ${live} SET id = 9999, "$key" = '9999' WHERE id = ${missing.block.id}`);
    expect(await findings()).toEqual([`live Block ${changed.block.id} ${missing.block.id} 9999`]);
    await repair();
    for (const { page } of [changed, missing])
      expect(await outline(app, page, 'live')).toBe('page: block [image]');
  });

  test('finds a record missing from the index of the past', async () => {
    const { page, block, published } = await publishedPage(app);
    await app.sql(`DELETE FROM snapshots_past.locator_${(await blockTable()).id} WHERE id = ${block.id}`);
    expect(await findings()).toEqual([`locator Block ${block.id}`]);
    await repair();
    expect(await outline(app, page, published)).toBe('page: block [image]');
  });

  test('finds changes that got no place among the commits, and gives them one', async () => {
    const { page, block } = await publishedPage(app);
    await app.sql('ALTER TABLE snapshots.stored_revision DISABLE TRIGGER seal');
    await app.manager.update(Block, block.id, { text: 'unsealed' });
    expect(await findings()).toEqual(['triggers', `commits Block ${block.id}`]);
    await repair();
    expect(await outline(app, page, await mark(app))).toBe('page: unsealed [image]');
  });

  test('finds lost revisions, and makes the points that showed them refuse to be read', async () => {
    const { page, block } = await publishedPage(app);
    await app.manager.update(Block, block.id, { text: 'lost' });
    const point = await mark(app);
    await app.manager.update(Block, block.id, { text: 'last' });
    await app.sql(`DELETE FROM snapshots.revision WHERE data ->> 'text' = 'lost'`);
    expect(await findings()).toEqual([`versions Block ${block.id}`]);
    await repair();
    expect(await versionsOf(app, block)).toEqual([1, 2, 4]);
    await expectRefusal(() => outline(app, page, point), 'PRUNED', 'pruned');
  });

  test('neither waits for an open transaction nor takes it for a fault', async () => {
    const { page, block } = await publishedPage(app);
    const { manager, commit } = await begin(app);
    await manager.update(Block, block.id, { text: 'open' });
    await app.publishing.publish(page, { manager });
    expect(await findings()).toEqual([]);
    await commit();
  });

  test('gives no false alarm while editors write and publish', async () => {
    const sites = [await publishedPage(app), await publishedPage(app)];
    let isChecking = true;
    const editors = sites.map(async ({ page, block }) => {
      for (let edit = 0; isChecking; edit++) {
        await app.manager.update(Block, block.id, { text: `edit ${edit}` });
        await app.publishing.publish(page);
      }
    });
    try {
      for (let round = 0; round < 3; round++) expect(await findings()).toEqual([]);
    } finally {
      isChecking = false;
      await Promise.all(editors);
    }
  });
});
