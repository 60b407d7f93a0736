import type { INestApplication } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import type { Page } from 'playwright-core';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { AppModule } from '../../sample/app.module.js';
import { createDatabase, type TestDatabase } from '../support/database.js';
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

let database: TestDatabase;
let app: INestApplication;
let base: string;

beforeAll(async () => {
  database = await createDatabase();
  app = await NestFactory.create(AppModule.on(database.url), {
    logger: false,
    abortOnError: false,
    forceCloseConnections: true,
  });
  await app.listen(0, '127.0.0.1');
  base = await app.getUrl();
});

afterAll(async () => {
  await app?.close();
  await database.drop();
});

const open = useBrowser();
const as = (user: string, address: string) =>
  open(`${base}/history#/${address}`, {
    extraHTTPHeaders: { 'X-Editor': user },
    permissions: ['clipboard-read', 'clipboard-write'],
  });
const live = async (path: string) => (await fetch(base + path)).text();
const edit = (block: number, text: string) =>
  fetch(`${base}/api/blocks/${block}`, {
    method: 'PATCH',
    headers: { 'X-Editor': 'writer', 'Content-Type': 'application/json' },
    body: JSON.stringify({ text }),
  });

async function publishAnyway(tab: Page): Promise<void> {
  await tab.getByLabel('Publish anyway, without approval').check();
  await tab.getByLabel('Reason, for the log').fill('It cannot wait');
  await confirm(tab, 'Publish');
}

it(
  "goes from the writer's request, by way of a correction, to the public page",
  { timeout: 90_000 },
  async () => {
    const crossing = 9;
    const writer = await open(`${base}/sign-in`);
    await button(writer, 'Writer').click();
    await link(writer, 'Ferry times').click();
    await writer.getByLabel('Text', { exact: true }).first().fill('Boats leave at noon.');
    await button(writer.locator('fieldset').first(), 'Save').click();
    await link(writer, 'Review and history').click();
    await see(region(writer, 'Review'), 'The draft has been edited since');
    expect(await button(writer, 'Publish').count()).toBe(0);
    await button(writer, 'Ask for review').click();
    await writer.getByLabel('Message').fill('One boat a day now');
    await confirm(writer, 'Ask for review');
    await see(region(writer, 'Review'), 'One boat a day now');

    const chief = await as('chief', 'reviews');
    await see(chief, 'One boat a day now');
    expect(await accessibilityFaults(chief)).toEqual([]);
    await link(chief, 'Ferry times').click();
    await see(region(chief, 'What will change'), 'noon');
    await button(chief, 'Request changes').click();
    await chief.getByLabel('What should change?').fill('Say from where');
    await confirm(chief, 'Request changes');
    await seeStatus(chief, 'Changes requested');

    await edit(crossing, 'Boats leave the pier at noon.');
    await writer.reload();
    await see(region(writer, 'Review'), 'Say from where');
    expect(await accessibilityFaults(writer)).toEqual([]);
    await button(writer, 'Ask for review').click();
    await confirm(writer, 'Ask for review');
    await edit(crossing, 'Nobody has seen this.');

    await chief.reload();
    await see(chief, 'New since this verdict');
    await see(chief, 'Summary of block “To the island”');
    await see(region(chief, 'What will change'), 'the pier');
    expect(await accessibilityFaults(chief)).toEqual([]);
    const preview = await chief.request.get(base + (await link(chief, 'Preview').getAttribute('href')));
    expect(await preview.text()).toContain('Boats leave the pier at noon.');
    await button(chief, 'Approve').click();
    await confirm(chief, 'Approve');
    await seeStatus(chief, 'Approved');
    expect(await live('/pages/ferries')).not.toContain('noon');
    await button(chief, 'Publish').click();
    await confirm(chief, 'Publish');
    await seeStatus(chief, 'Published');

    const visitor = await open(`${base}/pages/ferries`);
    await see(visitor, 'Boats leave the pier at noon.');
    await see(visitor, 'Bicycles travel free.');
  },
);

it('shares a preview link with a visitor who is not signed in, until it is revoked', async () => {
  const tab = await as('writer', 'records/Page/2');
  await button(tab, 'Copy preview link').click();
  await button(tab, 'Create and copy').click();
  await see(tab, 'Copied.');
  const address = await tab.evaluate(() => navigator.clipboard.readText());

  const visitor = await open(address);
  await see(visitor, 'The river walk');
  expect(await visitor.content()).not.toContain('Autumn festival');
  expect((await visitor.request.get(`${base}/edit`)).status()).toBe(401);
  await link(visitor, 'Harbour Town').click();
  await see(visitor, 'This is a preview.');

  await button(tab, 'Revoke').click();
  await region(tab, 'Links that work').waitFor({ state: 'hidden' });
  expect((await visitor.goto(address)).status()).toBe(404);
  expect(await live('/pages/walks')).not.toContain('The river walk');
});

it('publishes one language, then only the ticked changes, then an earlier version', async () => {
  const [welcome, news, willkommen] = [1, 4, 8];
  await edit(welcome, 'Reviewed');
  await edit(news, 'Held back');
  await edit(willkommen, 'Geprüft');
  const tab = await as('chief', 'records/Page/1');
  const dialog = tab.getByRole('dialog');

  await link(tab, 'de').click();
  await button(tab, 'Publish (de)').click();
  await see(dialog, 'Willkommen');
  await publishAnyway(tab);
  await seeStatus(tab, 'Published');
  expect(await live('/?lang=de')).toContain('Geprüft');
  expect(await live('/')).not.toContain('Reviewed');

  await link(tab, 'All languages').click();
  await button(tab, 'Publish').click();
  await dialog.getByRole('checkbox', { name: 'News' }).uncheck();
  await dialog.getByRole('alert').getByText('News').waitFor({ state: 'hidden' });
  await publishAnyway(tab);
  expect(await live('/')).toMatch(/Reviewed[^]*The museum is open/);

  const summer = tab.locator('.timeline > li.went-live').nth(3);
  await button(summer, 'Publish this version').click();
  await see(dialog, 'This takes back what has been published since');
  expect(await button(dialog, 'Publish').isDisabled()).toBe(true);
  await dialog.getByLabel('Publish it anyway').check();
  await publishAnyway(tab);
  expect(await live('/')).toContain('three ferries');
});

it("shows the sample's scheduled batch, moves a pin, and publishes it once its schedule is cancelled", async () => {
  await edit(3, 'Edited later');
  const tab = await as('chief', 'records/Page/1');
  await button(tab, 'Add to batch').click();
  const batches = tab.getByRole('combobox', { name: 'Batch' });
  await batches.selectOption(await batches.getByRole('option', { name: 'Autumn' }).getAttribute('value'));
  await tab.getByLabel('Action').selectOption('unpublish');
  await confirm(tab, 'Add');

  await link(tab, 'Batches').click();
  await see(tab, 'goes live');
  await link(tab, 'Autumn').click();
  await button(tab.locator('.members > li', { hasText: 'Harbour Town' }), 'Take out').click();
  await confirm(tab, 'Take out');
  await see(tab, 'Edited since');
  await button(tab, 'Use the latest draft').click();
  await confirm(tab, 'Use it');
  await see(tab, '2 members');
  await tab.getByText('Edited since').waitFor({ state: 'hidden' });
  await see(tab, 'Will fail');
  await button(tab, 'Publish').click();
  await see(tab, 'To publish it now, cancel its schedule first.');
  await confirm(tab, 'Cancel');
  await button(tab, 'Cancel schedule').click();
  await confirm(tab, 'Cancel schedule');
  await region(tab, 'Scheduled').waitFor({ state: 'hidden' });
  await button(tab, 'Publish').click();
  await publishAnyway(tab);

  await seeStatus(tab, 'Published');
  expect(await live('/pages/walks')).toContain('Edited later');
  expect(await live('/pages/festival?lang=de')).toContain('Bootsrennen');
});
