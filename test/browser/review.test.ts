import { expect, it } from 'vitest';
import { desk, FUTURE } from '../admin/support/desk.js';
import { outline } from '../support/scenes.js';
import {
  accessibilityFaults,
  button,
  confirm,
  link,
  region,
  see,
  seeStatus,
  useBrowser,
} from './support/browser.js';

const open = useBrowser();
const PHONE = { viewport: { width: 375, height: 700 } };

it(
  'tells what lacks approval, offers a review, and binds the verdict to the screen',
  { timeout: 60_000 },
  async () => {
    const { app, edited, ask } = await desk({
      admin: { actions: undefined, labels: { 'Block.text': 'Body' } },
    });
    const { page, block } = await edited('Home');
    const tab = await open(`${app.address}#/records/Page/${page.id}`, PHONE);
    const dialog = tab.getByRole('dialog');
    await button(tab, 'Publish').click();
    await see(dialog.getByRole('alert'), 'Body of block “Edited”, changed by Editor B');
    await see(region(dialog, 'What will change'), 'Edited');
    expect(await button(dialog, 'Publish').isDisabled()).toBe(true);
    expect(await dialog.getByLabel('Publish anyway').count()).toBe(0);
    expect(await accessibilityFaults(tab)).toEqual([]);
    await button(dialog, 'Ask for review').click();
    await see(dialog, 'You can go on editing');
    await confirm(tab, 'Ask for review');

    await link(tab, 'Open the review').click();
    await see(region(tab, 'What will change'), 'Edited');
    await app.edit(block, { text: 'Slipped' });
    await ask(page);
    await button(tab, 'Approve').click();
    await button(dialog, 'Approve').click();
    await see(dialog, 'This review has changed since you opened it.');
    await confirm(tab, 'Show the latest');
    await see(region(tab, 'What will change'), 'Slipped');
    await seeStatus(tab, 'Waiting for review');
    expect(await accessibilityFaults(tab)).toEqual([]);
  },
);

it(
  'fixes live, schedules and restores a release without approval, each with a reason',
  { timeout: 60_000 },
  async () => {
    const { app, edited } = await desk();
    const { page } = await edited('Tpyo');
    const tab = await open(`${app.address}#/records/Page/${page.id}/content?point=live`);
    const dialog = tab.getByRole('dialog');
    const override = async (verb: string) => {
      await dialog.getByLabel('Publish anyway, without approval').check();
      await dialog.getByLabel('Reason, for the log').fill('Urgent');
      expect(await accessibilityFaults(tab)).toEqual([]);
      await confirm(tab, verb);
    };

    await button(tab, 'Fix on live: Title of page “Tpyo”').click();
    await dialog.getByLabel('Title on the live site').fill('Typo');
    await button(dialog, 'Fix on live').click();
    await see(dialog, 'These changes need approval');
    await override('Fix on live');
    expect(await outline(app, page, 'live')).toMatch(/^Typo: Tpyo/);

    await link(tab, 'Overview').click();
    await button(tab, 'Schedule').click();
    await see(dialog, 'If they are not approved by that time');
    await dialog.getByLabel('When').fill('2100-01-31T09:00');
    await override('Schedule');
    await see(region(tab, 'Scheduled'), 'only if unchanged · without approval: Urgent');
    await button(tab, 'Cancel schedule').click();
    await confirm(tab, 'Cancel schedule');

    await app.releases.create({ number: '1.0.0', from: 'draft' });
    await tab.goto(`${app.address}#/releases/1.0.0`);
    await button(tab, 'Restore to live').click();
    await override('Restore to live');
    expect(await outline(app, page, 'live')).toMatch(/^Typo: Edited/);
  },
);

it('submits a batch, and says that verdicts are advice without the option', async () => {
  const { app, edited } = await desk({ options: { review: undefined } });
  const { id } = await app.batches.create({ name: 'Spring' });
  for (const title of ['One', 'Two']) await app.batches.add(id, (await edited(title)).page);
  const tab = await open(`${app.address}#/batches/${id}`);
  await button(tab, 'Ask for review').click();
  await confirm(tab, 'Ask for review');
  await link(tab, 'Open the review').click();
  await see(tab, 'Verdicts are advice here');
  await button(tab, 'Approve').click();
  await confirm(tab, 'Approve');
  await tab.goto(`${app.address}#/reviews`);
  await see(tab, 'Nothing is waiting for review');
  await link(tab, 'Approved').click();
  await link(tab, 'Spring').waitFor();
});

it('refuses "Select all" over an embargo, and tells a page that was taken down', async () => {
  const { app, edited, published } = await desk({ options: { review: undefined } });
  const { page } = await edited('Results');
  await app.schedules.publish(page, { at: new Date(FUTURE) });
  await app.publishing.unpublish((await published('Expired')).page);

  const tab = await open(`${app.address}#/pending`);
  const dialog = tab.getByRole('dialog');
  await see(tab.locator('li', { hasText: 'Results' }), 'Goes live 31 Jan 2100');
  await see(tab.locator('li', { hasText: 'Expired' }).locator('.badge'), 'Unpublished');
  await tab.getByLabel('Select all in this list').check();
  await button(tab, 'Publish').click();
  await see(dialog.getByRole('alert'), 'scheduled to go live with page “Results”, at 31 Jan 2100, 09:00');
  expect(await button(dialog, 'Publish').isDisabled()).toBe(true);
  expect(await dialog.getByRole('checkbox').count()).toBe(0);
  expect(await accessibilityFaults(tab)).toEqual([]);
  await confirm(tab, 'Cancel');

  await link(tab, 'Expired').click();
  await seeStatus(tab, 'Unpublished');
  await see(tab, 'Taken off the live site');
});
