import { afterAll, beforeAll, expect, it } from 'vitest';
import { type Admin, EDITOR_A, publishedPage, startAdmin } from '../admin/support/admin.js';
import { addBlock, outline } from '../support/scenes.js';
import { Block, Page } from '../support/site.js';
import { accessibilityFaults, button, confirm, link, region, see, useBrowser } from './support/browser.js';

const open = useBrowser();
const AGENT = { type: 'Agent', id: 'agent', name: 'Agent', onBehalfOf: EDITOR_A };

let app: Admin;
beforeAll(async () => void (app = await startAdmin('Express')));
afterAll(() => app.close());

it('undoes a bad publish, from its batch and from the timeline', async () => {
  const { page } = await publishedPage(app, 'Good');
  await app.edit(page, { title: 'Bad' });
  const batch = await app.batches.create({ name: 'Spring' });
  await app.batches.add(batch.id, page);
  await app.batches.publish(batch.id);

  const tab = await open(`${app.address}#/batches/${batch.id}`);
  await button(tab, 'Undo').click();
  await see(region(tab, 'What will change'), 'Good');
  await see(tab, 'This changes the live site');
  expect(await accessibilityFaults(tab)).toEqual([]);
  await confirm(tab, 'Undo on live');
  expect(await outline(app, page, 'live')).toMatch(/^Good:/);

  await tab.goto(`${app.address}#/records/Page/${page.id}`);
  await see(region(tab, 'Timeline'), /Undid snapshot \d+ on live/);
  await button(region(tab, 'Timeline'), 'Undo').first().click();
  await confirm(tab, 'Undo on live');
  expect(await outline(app, page, 'live')).toMatch(/^Bad:/);
});

it('fixes a typo while a rewrite is pending, and then publishes only its own changes', async () => {
  const { page, block } = await publishedPage(app, 'Tpyo');
  await app.edit(page, { title: 'Rewrite' });
  await app.authors.run(AGENT, () => app.manager.update(Block, block.id, { text: 'Mine' }));
  await addBlock(app, page, 'Unsigned');

  const tab = await open(`${app.address}#/records/Page/${page.id}`, {
    viewport: { width: 375, height: 700 },
  });
  const dialog = tab.getByRole('dialog');
  await link(tab, 'Fix a text on live').click();
  await button(tab, 'Fix on live: Title of page “Tpyo”').click();
  const field = dialog.getByLabel('Title on the live site');
  expect(await field.inputValue()).toBe('Tpyo');
  await field.fill('Typo');
  expect(await accessibilityFaults(tab)).toEqual([]);
  await confirm(tab, 'Fix on live');
  await see(tab, 'The draft has kept its own text');

  await button(tab, 'Publish').click();
  await see(dialog.getByRole('alert'), 'This overwrites a fix');
  await see(dialog, 'by Agent for Editor A');
  expect(await button(dialog, 'Publish').isDisabled()).toBe(true);
  expect(await accessibilityFaults(tab)).toEqual([]);
  await dialog.getByLabel('Only my changes').check();
  await dialog.getByRole('alert').waitFor({ state: 'hidden' });
  expect(await dialog.getByLabel('Title by Editor B').isChecked()).toBe(false);
  await confirm(tab, 'Publish');
  expect(await outline(app, page, 'live')).toBe('Typo: Mine [Tpyo image]');

  await button(tab, 'Publish').click();
  await dialog.getByLabel('Publish it anyway').check();
  await confirm(tab, 'Publish');
  expect(await outline(app, page, 'live')).toMatch(/^Rewrite:/);
});

it('undoes what a script did, and asks again when a conflict appears', async () => {
  const { page, block } = await publishedPage(app, 'Scripted');
  await app.authors.run({ type: 'Job', id: 'script' }, async () => {
    await app.manager.update(Page, page.id, { title: 'Spoilt' });
    await app.manager.update(Block, block.id, { text: 'Spoilt' });
  });

  const tab = await open(`${app.address}#/activity?author=script`);
  const dialog = tab.getByRole('dialog');
  await button(tab, 'Undo these changes').click();
  await see(dialog, 'The live site stays as it is');
  await app.edit(block, { text: 'By hand' });
  await button(dialog, 'Undo in the draft').click();
  await see(dialog, 'Nothing was done');
  await see(dialog, 'Text of block “By hand”');
  expect(await button(dialog, 'Undo in the draft').isDisabled()).toBe(true);
  expect(await accessibilityFaults(tab)).toEqual([]);
  await dialog.getByLabel('Leave these as they are').check();
  await confirm(tab, 'Undo in the draft');
  await see(tab, 'Undid 1 change in the draft.');
  expect(await outline(app, page, 'draft')).toBe('Scripted: By hand [Scripted image]');
});
