import type { Page as Tab } from 'playwright-core';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { type Admin, bootAdmin, publishedPage, SCHEDULING, startAdmin } from '../admin/support/admin.js';
import { Page, seedPage } from '../support/site.js';
import { button, confirm, link, region, see, seeStatus, useBrowser } from './support/browser.js';

const open = useBrowser();
let app: Admin;
beforeAll(async () => {
  app = await startAdmin('Express', {
    options: SCHEDULING,
    admin: {
      authorize: ({ request }) => request.headers['x-user'] !== 'stranger',
      previewUrl: ({ id }, point) =>
        `/preview/${id}/${typeof point === 'string' ? point : Object.values(point)[0]}`,
    },
  });
});
afterAll(() => app.close());

const addressOf = (page: Page, rest = '') => `${app.address}#/records/Page/${page.id}${rest}`;
const stateOf = async (page: Page) => (await app.publishing.status(page)).state;

async function modifiedPage(title: string) {
  const seeded = await publishedPage(app, title);
  await app.edit(seeded.image, { caption: `${title} photo` });
  return seeded;
}

async function tabTo(tab: Tab, text: string) {
  for (let presses = 0; presses < 40; presses++) {
    await tab.keyboard.press('Tab');
    if (await tab.evaluate((wanted) => document.activeElement.textContent === wanted, text)) return;
  }
  throw new Error(`The Tab key does not reach "${text}".`);
}

it('shows markup and quotes in content as typed', async () => {
  const title = `</script><script>alert(1)</script><img src=x onerror="alert(2)"> 'q' &amp;`;
  const { page } = await publishedPage(app, 'Markup');
  await app.edit(page, { title });
  const tab = await open(app.address);
  await link(tab, title).click();
  await tab.getByRole('heading', { name: title, exact: true }).waitFor();
  expect(await tab.locator('td.to').textContent()).toBe(title);
  await button(tab, 'Publish').click();
  await tab.getByLabel('Note for the timeline').fill(title);
  await see(region(tab, 'What will change'), title);
  await confirm(tab, 'Publish');
  await see(region(tab, 'Timeline').locator('strong'), title);
  expect(await tab.locator('#app').locator('script, img').count()).toBe(0);
});

it('keeps the search, the filter and the two points in the address', async () => {
  const { page, first } = await modifiedPage('Shared address');
  await seedPage(app, 'Shared draft');
  const tab = await open(app.address);
  await tab.getByRole('searchbox').fill('shared');
  await tab.waitForURL(/search=shared/);
  await link(tab, 'Modified').click();
  const list = await open(tab.url());
  await link(list, 'Shared address').waitFor();
  expect([await list.getByRole('searchbox').inputValue(), await list.locator('.rows > li').count()]).toEqual([
    'shared',
    1,
  ]);

  await tab.goto(addressOf(page, '/compare'));
  await tab.getByLabel('From', { exact: true }).selectOption(`snapshot:${first}`);
  await tab.waitForURL(/from=snapshot/);
  await link(tab, 'Swap').and(tab.locator('[href*="to=snapshot"]')).click();
  const diff = await open(tab.url());
  expect([await diff.locator('del').textContent(), await diff.locator('ins').textContent()]).toEqual([
    'photo',
    'image',
  ]);
});

it('works from the keyboard alone', async () => {
  const { page } = await modifiedPage('Keyboard');
  const tab = await open(app.address);
  await link(tab, 'Keyboard').waitFor();
  await tab.keyboard.press('/');
  await tab.keyboard.type('keyb');
  await tab.waitForURL(/search=keyb$/);
  await link(tab, 'Keyboard').waitFor();
  await tabTo(tab, 'Keyboard');
  await tab.keyboard.press('Enter');
  await seeStatus(tab, 'Modified');

  await tabTo(tab, 'Discard changes');
  await tab.keyboard.press('Enter');
  await region(tab, 'What will change').waitFor();
  await tab.keyboard.press('Escape');
  await tab.locator('dialog').waitFor({ state: 'detached' });
  expect([await tab.locator(':focus').textContent(), await stateOf(page)]).toEqual([
    'Discard changes',
    'modified',
  ]);

  await tab.keyboard.press('Enter');
  await region(tab, 'What will change').waitFor();
  await tabTo(tab, 'Discard changes');
  await tab.keyboard.press('Enter');
  await seeStatus(tab, 'Published');
  await tab.locator('main:focus').waitFor();
});

it('says that someone else has changed the record, and publishes nothing unseen', async () => {
  const { page, image } = await modifiedPage('Race');
  const tab = await open(addressOf(page));
  await button(tab, 'Publish').click();
  await region(tab, 'What will change').waitFor();
  await app.edit(image, { caption: 'Race theirs' });
  await button(tab.getByRole('dialog'), 'Publish').click();
  await see(tab.getByRole('alert'), 'Someone else has changed this record');
  expect(await stateOf(page)).toBe('modified');
  await confirm(tab, 'Show the latest');
  await see(tab.locator('ins'), 'theirs');

  await app.edit(image, { caption: 'Race again' });
  await tab.evaluate(() => dispatchEvent(new Event('focus')));
  await see(tab.getByRole('alert'), 'Someone else has changed this record');
  await button(tab, 'Show the latest').click();
  await see(tab.locator('ins'), 'again');
  await tab.getByRole('alert').waitFor({ state: 'detached' });
});

it('lets an editor hold back the change for which a publish is refused', async () => {
  const { page, block } = await publishedPage(app, 'Refused');
  await app.edit(page, { title: 'Refused in part' });
  await app.edit(block, { text: 'Rude' });
  app.events.on('content.publishing', ({ changes, refuse }) => {
    if (changes.some(({ title }) => title === 'Rude')) refuse('Mind your words.');
  });
  const tab = await open(addressOf(page));
  await button(tab, 'Publish').click();
  await see(tab, 'Mind your words.');
  await tab.getByRole('checkbox', { name: /Rude/ }).click();
  await tab.getByText('Mind your words.').waitFor({ state: 'hidden' });
  await confirm(tab, 'Publish');
  await see(tab, 'Published “Refused in part”.');
  expect(await stateOf(page)).toBe('modified');
});

it('has loading, error, empty and refused states', async () => {
  const tab = await open(`${app.address}#/records/Page/999999`);
  await see(tab.getByRole('alert'), 'Not found');

  let fail: () => void;
  const failing = new Promise<void>((resolve) => (fail = resolve));
  await tab.route('**/api/content/**', (route) => failing.then(() => route.abort()), { times: 1 });
  await tab.goto(`${app.address}#/content/Page?search=nothing-like-this`);
  await tab.getByRole('progressbar').waitFor();
  fail();
  await see(tab.getByRole('alert'), 'The server did not answer');
  await button(tab, 'Try again').click();
  await see(tab, 'No matches');

  await tab.goto(`${app.address}#/%E0`);
  await see(tab, 'There is nothing at this address');
  await see(
    await open(app.address, { extraHTTPHeaders: { 'x-user': 'stranger' } }),
    'You do not have access',
  );
});

it("links to the application's previews", async () => {
  const { page, first } = await publishedPage(app, 'Previewed');
  const tab = await open(addressOf(page));
  const hrefs = [
    link(tab.locator('.actions'), 'Preview'),
    link(tab, 'View live'),
    link(region(tab, 'Timeline'), 'Preview'),
  ];
  expect(await Promise.all(hrefs.map((one) => one.getAttribute('href')))).toEqual(
    ['draft', 'live', first].map((point) => `/preview/${page.id}/${point}`),
  );
});

it('restores a deleted record, and unpublishes it', async () => {
  const { page } = await publishedPage(app, 'Removed');
  await app.manager.delete(Page, page.id);
  const tab = await open(`${app.address}#/content/Page?state=deleted`);
  await link(tab, 'Removed').click();
  await button(tab, 'Restore').click();
  await confirm(tab, 'Restore');
  await seeStatus(tab, 'Published');
  await button(tab, 'Unpublish').click();
  await confirm(tab, 'Unpublish');
  await seeStatus(tab, 'Unpublished');
});

it("schedules a publish in the editor's time zone, and cancels it", async () => {
  const { page } = await modifiedPage('Timed');
  const tab = await open(addressOf(page), { timezoneId: 'Asia/Tokyo' });
  await button(tab, 'Schedule').click();
  await tab.getByLabel('When').fill('2999-01-01T09:00');
  await confirm(tab, 'Schedule');
  await see(region(tab, 'Scheduled'), 'only if unchanged');
  expect((await app.get('schedules')).items).toMatchObject([{ runAt: '2999-01-01T00:00:00.000Z' }]);
  await link(tab, 'Schedules').click();
  await button(tab, 'Cancel schedule').click();
  await confirm(tab, 'Cancel schedule');
  await see(tab, 'Cancelled');
});

it('compares, restores, releases and removes a release', async () => {
  const { page } = await modifiedPage('Versioned');
  await app.releases.create({ number: '3.0.0' });
  await app.publishing.publish(page);
  const tab = await open(`${app.address}#/releases/3.0.0/compare`);
  await link(tab, 'Versioned photo').waitFor();
  await button(tab, 'Restore to live').click();
  await confirm(tab, 'Restore to live');
  await see(tab, 'No differences');
  await button(tab, 'Release').click();
  await confirm(tab, 'Release');
  await seeStatus(tab, /^Released$/);
  await button(tab, 'Remove').click();
  await confirm(tab, 'Remove');
  await see(tab, 'No releases yet');
});

it('lists the activity of the site, and filters it from the list and from the form', async () => {
  const { page, image } = await publishedPage(app, 'Audited');
  const context = { reason: '<b>Typo</b>', ticket: '7' };
  await app.authors.run(null, () => app.edit(image, { caption: 'Audited photo' }), { context });
  const tab = await open(app.address, { timezoneId: 'Asia/Tokyo' });
  const rows = () => tab.locator('.log > li').allTextContents();
  const onlyTheEdit = [
    expect.stringMatching(/Audited photo.*Editor B.*Caption.*reason=<b>Typo<\/b>.*Modified/),
  ];
  const filter = () => button(tab, 'Filter').click();

  await link(tab, 'Activity').click();
  await link(tab, 'ticket="7"').click();
  await expect.poll(rows, { timeout: 15_000 }).toEqual(onlyTheEdit);
  await link(tab, 'Editor B').click();
  await tab.waitForURL(/author=b/);
  await link(tab, 'Caption').click();
  await tab.waitForURL(/property=caption/);
  await tab.reload();
  await expect.poll(rows, { timeout: 15_000 }).toEqual(onlyTheEdit);

  await link(tab, 'Clear').click();
  await link(tab, 'Clear').waitFor({ state: 'hidden' });
  await tab.getByLabel('Type').selectOption('Page');
  await tab.getByLabel('Record id').fill(String(page.id));
  await filter();
  await expect
    .poll(rows, { timeout: 15_000 })
    .toEqual([expect.stringMatching(/Audited.*Published/), expect.stringMatching(/Audited.*Created/)]);
  await tab.getByLabel('To', { exact: true }).fill('2020-01-01T09:00');
  await filter();
  await see(tab, 'No matches');
  expect(tab.url()).toContain('to=2020-01-01T00:00:00.000Z');
  expect(await tab.getByLabel('To', { exact: true }).inputValue()).toBe('2020-01-01T09:00');
});

it("fits a phone's width in every view, and follows the dark scheme", async () => {
  const { page } = await modifiedPage('W'.repeat(200));
  await app.releases.create({ number: '4.0.0' });
  const tab = await open(app.address, { viewport: { width: 360, height: 700 }, colorScheme: 'dark' });
  const record = `records/Page/${page.id}`;
  for (const view of [
    'content/Page',
    'activity',
    'releases',
    'releases/4.0.0',
    'schedules',
    `${record}/compare`,
    `${record}/content`,
    record,
  ]) {
    await tab.goto(`${app.address}#/${view}`);
    await tab.reload();
    await tab.locator('main:has(.card):not(:has(.loading))').waitFor();
    expect([view, await tab.evaluate(() => document.documentElement.scrollWidth)]).toEqual([view, 360]);
  }
  await app.releases.remove('4.0.0');
  const background = await tab.evaluate(() => getComputedStyle(document.body).backgroundColor);
  expect(Math.max(...background.match(/\d+/g).map(Number))).toBeLessThan(64);
});

it('offers no change in read-only mode', async () => {
  const readOnly = await bootAdmin('Express', { admin: { readOnly: true } });
  const { image } = await publishedPage(readOnly, 'Fixed');
  await readOnly.edit(image, { caption: 'Changed' });
  const tab = await open(`${readOnly.address}#/records/Page/1`);
  await see(tab, 'Read-only');
  await see(region(tab, 'Timeline'), 'Saved');
  expect(await tab.locator('main').getByRole('button').count()).toBe(0);
});

it('opens a record with 10,000 snapshots with one paged request', async () => {
  const { page, first } = await publishedPage(app, 'Busy');
  // Copies of a real snapshot: to write each through the service would take minutes.
  await app.sql(
    `WITH copy AS (
       INSERT INTO snapshots.snapshot (id, commit_id, created_at, item_count, origin_table, origin_key, event, message, author)
       SELECT nextval('snapshots.clock'), commit_id, created_at, item_count, origin_table, origin_key, event, 'Copy ' || n, author
       FROM snapshots.snapshot, generate_series(2, 10000) n WHERE id = $1 RETURNING id
     )
     INSERT INTO snapshots.snapshot_item (snapshot_id, tick, table_id, version, covers, key, action)
     SELECT copy.id, tick, table_id, version, false, key, action FROM copy, snapshots.snapshot_item WHERE snapshot_id = $1`,
    [first],
  );
  const tab = await open(`${app.address}#/releases`);
  await tab.locator('main:has(.card):not(:has(.loading))').waitFor();
  const requests: string[] = [];
  tab.on('request', (request) => requests.push(new URL(request.url()).pathname));
  await tab.goto(addressOf(page));
  await see(tab, 'Copy 10000');
  expect(await tab.locator('.timeline > li').count()).toBe(50);
  expect(requests.filter((path) => path !== '/history/api/record').sort()).toEqual([
    '/history/api/record/reviews',
    '/history/api/record/timeline',
  ]);

  await button(tab, 'Load more').click();
  await see(tab, 'Copy 9901');
  expect(await tab.locator('.timeline > li').count()).toBe(100);
});
