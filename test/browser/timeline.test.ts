import { Scheduler } from 'nestjs-snapshots';
import { DataSource } from 'typeorm';
import { afterAll, beforeAll, expect, it } from 'vitest';
import {
  type Admin,
  EDITOR_A,
  EDITOR_B,
  type ManualScheduler,
  publishedPage,
  SCHEDULING,
  startAdmin,
} from '../admin/support/admin.js';
import { createDatabase, type TestDatabase } from '../support/database.js';
import { Block, Image, Page, seedPage, SITE } from '../support/site.js';
import { button, confirm, link, region, see, seeStatus, useBrowser } from './support/browser.js';

const open = useBrowser();
let database: TestDatabase;
let app: Admin;
let original: Awaited<ReturnType<typeof seedPage>>;

beforeAll(async () => {
  database = await createDatabase();
  const { url } = database;
  const bare = await new DataSource({
    type: 'postgres',
    url,
    entities: SITE,
    synchronize: true,
  }).initialize();
  original = await seedPage(bare, 'Original').finally(() => bare.destroy());
  app = await startAdmin('Express', { url, options: SCHEDULING });
});
afterAll(async () => {
  await app.close();
  await database.drop();
});

const openPage = (page: Page, rest = '', options = {}) =>
  open(`${app.address}#/records/Page/${page.id}${rest}`, options);
const entry = (tab, index: number) => tab.locator('.timeline > li').nth(index);
const headlines = (tab) => tab.locator('.timeline strong > :first-child').allTextContents();
const textOf = async ({ id }: Block) => (await app.manager.findOneBy(Block, { id })).text;
const write = (author, record, values) =>
  app.authors.run(author, () => app.manager.update(record.constructor, record.id, values));

it('compares with the original version, and rolls back to it', async () => {
  const { page, block } = original;
  await app.edit(block, { text: 'Rewritten block' });
  await app.publishing.publish(page);
  const tab = await openPage(page);
  await link(entry(tab, 2), 'Compare with draft').click();
  await see(tab.locator('del'), 'Original');

  await link(tab, 'Overview').click();
  await button(entry(tab, 2), 'Roll back').click();
  await confirm(tab, 'Roll back');
  await seeStatus(tab, 'Modified');
  await expect
    .poll(() => headlines(tab))
    .toEqual(['Rolled back to the original version', 'Published', 'Saved', 'Original version']);
  expect(await textOf(block)).toBe('Original block');
});

it('views what was live under the publish of one block, and keeps "Published" beside a note', async () => {
  const { page, block } = await publishedPage(app, 'Partly');
  await app.edit(page, { title: 'Not published' });
  await app.edit(block, { text: 'Gone live' });
  await app.authors.run(EDITOR_A, () => app.publishing.publish(block, { message: 'For the press' }));
  const tab = await openPage(page);
  await see(entry(tab, 0), 'For the press');
  await see(entry(tab, 0), /^Published$/);
  await see(entry(tab, 0), 'Published block “Gone live”, changed by Editor B');

  await link(entry(tab, 0), 'View').click();
  await tab.getByRole('cell', { name: 'Gone live' }).waitFor();
  expect(await tab.locator('.tree').textContent()).not.toContain('Not published');
});

it('shows a run of autosaves as one entry, and goes back to one of its edits', async () => {
  const { page, block } = await publishedPage(app, 'Typing');
  for (const text of ['O', 'Once', 'Once upon']) await write(EDITOR_B, block, { text });
  const tab = await openPage(page);
  await see(entry(tab, 0), 'Modified block “Once upon”');
  await see(entry(tab, 1), /^Published$/);

  await button(tab, 'Show each edit').click();
  const edits = tab.locator('.timeline .timeline > li');
  await expect.poll(() => edits.count()).toBe(3);
  await button(edits.nth(1), 'Roll back').click();
  await confirm(tab, 'Roll back');
  await expect.poll(() => textOf(block)).toBe('Once');
});

it('credits each change to its own author, filters, and has "Changes" on the last entry', async () => {
  const { page, block } = await publishedPage(app, 'Credit');
  await write(EDITOR_B, block, { text: 'Quietly' });
  await write(EDITOR_A, page, { title: 'Loudly' });
  await app.authors.run(EDITOR_A, () => app.events.emitAsync('formSubmitted.save', { record: page }));
  const tab = await openPage(page);
  await see(entry(tab, 1), 'Quietly');
  expect([await entry(tab, 0).textContent(), await entry(tab, 1).textContent()]).toEqual([
    expect.stringMatching(/^Saved#\d+Editor A[^“]*Modified page “Loudly”Changes/),
    expect.stringMatching(/^EditedEditor B[^“]*Modified block “Quietly”Changes/),
  ]);

  await tab.getByText('Filter the timeline').click();
  await tab.getByLabel('Published only').click();
  await expect.poll(() => headlines(tab)).toEqual(['Published']);
  await tab.getByLabel('Last day').fill('2020-01-01');
  await see(region(tab, 'Timeline'), 'No matches');
  await link(tab, 'Clear the filters').click();
  await expect.poll(() => tab.getByLabel('Last day').inputValue()).toBe('');
  await tab.getByLabel('Author').selectOption('Editor B');
  await expect.poll(() => headlines(tab)).toEqual(['Edited']);

  await link(entry(tab, 0), 'Changes').click();
  await see(tab.locator('ins'), 'Quietly');
  expect(await tab.locator('ins').count()).toBe(1);
});

it("shows a record at a time that is picked in the reader's zone", async () => {
  const { page } = await publishedPage(app, 'Timely');
  await app.edit(page, { title: 'Only drafted' });
  const tab = await openPage(page, '/content', { timezoneId: 'Asia/Tokyo' });
  await tab.getByLabel('Version', { exact: true }).selectOption('Live at a time…');
  await tab.getByLabel('date and time').fill(new Date(Date.now() + 9 * 3_600_000).toISOString().slice(0, 16));
  await button(tab, 'Show').click();
  await tab.waitForURL(/point=live:/);
  await tab.getByRole('cell', { name: 'Timely', exact: true }).first().waitFor();
  expect(await tab.locator('.tree').textContent()).not.toContain('Only drafted');
});

it('restores one field, and asks again if the field changes meanwhile', async () => {
  const { page, block } = await publishedPage(app, 'Fields');
  await app.edit(block, { text: 'Unwanted', position: 5 });
  const tab = await openPage(page);
  await tab.getByRole('button', { name: 'Restore the field Text' }).click();
  const dialog = tab.getByRole('dialog');
  await see(dialog.locator('del'), 'Unwanted');
  await app.edit(block, { text: 'Newer' });
  await button(dialog, 'Restore field').click();
  await see(dialog.locator('del'), 'Newer');
  expect(await textOf(block)).toBe('Newer');

  await confirm(tab, 'Restore field');
  await see(entry(tab, 0), 'Restored Text of block “Fields block” from the published version');
  expect(await app.manager.findOneBy(Block, { id: block.id })).toMatchObject({
    text: 'Fields block',
    position: 5,
  });
});

it('calls a restore a restore', async () => {
  const { page } = await publishedPage(app, 'Lost');
  await app.manager.delete(Page, page.id);
  await app.history.restore(page);
  await see(entry(await openPage(page), 0), 'Restored after deletion');
});

it('tells an edit of your own, in another tab, from that of someone else', async () => {
  const { page, block } = await publishedPage(app, 'Tabs');
  const tab = await openPage(page);
  await entry(tab, 0).waitFor();
  await write(EDITOR_A, block, { text: 'Mine' });
  await tab.evaluate(() => dispatchEvent(new Event('focus')));
  await see(tab.getByRole('alert'), 'You have changed this record in another tab');
});

it('lists an image once in a confirmation, and asks again when another page begins to use it', async () => {
  const { page, gallery, image } = await publishedPage(app, 'Pictures');
  const other = await publishedPage(app, 'Borrower');
  await app.manager.delete(Image, image.id);
  const tab = await openPage(page);
  await button(tab, 'Discard changes').click();
  await see(region(tab, 'What will change'), 'Pictures image');
  expect(await region(tab, 'What will change').getByRole('listitem').allTextContents()).toEqual([
    'Image Pictures imageRestored',
  ]);

  await app.manager.update(Block, other.block.id, { galleryId: gallery.id });
  await button(tab.getByRole('dialog'), 'Discard changes').click();
  await see(tab.getByRole('alert'), 'confirm again');
  await see(region(tab, 'Other content that this touches'), /^Borrower$/);
  expect(await app.manager.countBy(Image, { id: image.id })).toBe(0);
  await confirm(tab, 'Discard changes');
  await seeStatus(tab, 'Published');
});

it('says that a schedule will fail, and then that it failed', async () => {
  const { page, block } = await publishedPage(app, 'Timed');
  await app.edit(block, { text: 'Planned' });
  const { etag } = await app.publishing.status(page);
  const path = `record/schedules?type=Page&id=${page.id}`;
  const { body } = await app.post(
    path,
    { action: 'publish', at: '2999-01-01T00:00:00Z' },
    { 'if-match': etag },
  );
  await app.edit(block, { text: 'Unplanned' });
  const tab = await openPage(page);
  await see(region(tab, 'Scheduled'), 'This will fail, because the record was edited');

  await (app.nest.get(Scheduler) as ManualScheduler).run(body.id);
  await tab.reload();
  await see(region(tab, 'Scheduled'), /^Failed$/);
  await see(region(tab, 'Scheduled'), 'nothing was published');
});

it('lists a deleted page that is still live as pending, and publishes or batches several records', async () => {
  const [gone, changed] = [await publishedPage(app, 'Many gone'), await publishedPage(app, 'Many changed')];
  await seedPage(app, 'Many new');
  await app.manager.delete(Page, gone.page.id);
  await app.edit(changed.image, { caption: 'Other' });
  const tab = await open(`${app.address}#/content/Page?state=pending&search=many`);
  await see(tab.locator('.rows > li', { hasText: 'Many gone' }), 'Still live');

  await tab.goto(`${app.address}#/pending?search=many`);
  await tab.getByRole('heading', { name: 'Pending' }).waitFor();
  await tab.getByLabel('Select all').check();
  await button(tab, 'Add to batch').click();
  await tab.getByLabel('Name of the batch').fill('Together');
  await confirm(tab, 'Add');
  expect((await app.batches.list()).items).toMatchObject([{ name: 'Together', memberCount: 3 }]);

  await tab.getByLabel('Select page “Many gone”').check();
  await tab.getByLabel('Select page “Many changed”').check();
  await button(tab, 'Publish').click();
  await confirm(tab, 'Publish');
  await see(tab, 'Published 2 records.');
  expect([
    (await app.publishing.status(gone.page)).isLive,
    (await app.publishing.status(changed.page)).state,
  ]).toEqual([false, 'published']);
  await link(tab, 'Many new').waitFor();
});

it('asks again before a restored release deletes a page that was made meanwhile', async () => {
  await app.releases.create({ number: '1.0.0', from: 'draft' });
  await app.edit(original.page, { title: 'After the release' });
  const tab = await open(`${app.address}#/releases/1.0.0`);
  await button(tab, 'Restore to draft').click();
  await region(tab, 'What will change').waitFor();

  const { page } = await seedPage(app, 'By B');
  await button(tab.getByRole('dialog'), 'Restore to draft').click();
  await see(tab.getByRole('alert'), 'confirm again');
  await see(region(tab, 'What will change'), /^By B$/);
  expect(await app.manager.countBy(Page, { id: page.id })).toBe(1);
  await confirm(tab, 'Restore to draft');
  expect(await app.manager.countBy(Page, { id: page.id })).toBe(0);
});

it("names both authors where someone else wrote between an entry's writes", async () => {
  const { page, block, image } = await publishedPage(app, 'Between');
  await write(EDITOR_A, image, { caption: 'First by A' });
  await write(EDITOR_B, block, { text: 'Then by B' });
  await write(EDITOR_A, page, { title: 'Last by A' });
  await app.authors.run(EDITOR_A, () => app.events.emitAsync('formSubmitted.save', { record: page }));
  const tab = await openPage(page);
  await link(entry(tab, 0), 'Changes').click();
  await see(
    region(tab, 'These changes have several authors').getByRole('listitem').filter({ hasText: 'Then by B' }),
    'Editor B',
  );
});
