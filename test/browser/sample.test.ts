import type { INestApplication } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { AppModule } from '../../sample/app.module.js';
import { createDatabase, type TestDatabase } from '../support/database.js';
import { button, confirm, link, region, see, seeStatus, useBrowser } from './support/browser.js';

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
const EDITOR = { 'X-Editor': 'a' };
const asEditor = (address: string) =>
  open(`${base}/history#/${address}`, {
    extraHTTPHeaders: EDITOR,
    permissions: ['clipboard-read', 'clipboard-write'],
  });
const live = async (path: string) => (await fetch(base + path)).text();
const edit = (block: number, text: string) =>
  fetch(`${base}/api/blocks/${block}`, {
    method: 'PATCH',
    headers: { ...EDITOR, 'Content-Type': 'application/json' },
    body: JSON.stringify({ text }),
  });

it('shares a preview link with a visitor who is not signed in, until it is revoked', async () => {
  const tab = await asEditor('records/Page/2');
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
  const tab = await asEditor('records/Page/1');
  const dialog = tab.getByRole('dialog');

  await link(tab, 'de').click();
  await button(tab, 'Publish (de)').click();
  await see(dialog, 'Willkommen');
  await confirm(tab, 'Publish');
  await seeStatus(tab, 'Published');
  expect(await live('/?lang=de')).toContain('Geprüft');
  expect(await live('/')).not.toContain('Reviewed');

  await link(tab, 'All languages').click();
  await button(tab, 'Publish').click();
  await dialog.getByRole('checkbox', { name: 'News' }).uncheck();
  await confirm(tab, 'Publish');
  expect(await live('/')).toMatch(/Reviewed[^]*The museum is open/);

  const summer = tab.locator('.timeline > li.went-live').nth(3);
  await button(summer, 'Publish this version').click();
  await see(dialog, 'This takes back what has been published since');
  expect(await button(dialog, 'Publish').isDisabled()).toBe(true);
  await dialog.getByLabel('Publish it anyway').check();
  await confirm(tab, 'Publish');
  expect(await live('/')).toContain('three ferries');
});

it("shows the sample's scheduled batch, moves a pin, and publishes it", async () => {
  await edit(3, 'Edited later');
  const tab = await asEditor('records/Page/1');
  await button(tab, 'Add to batch').click();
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
  await button(tab, 'Publish').click();
  await confirm(tab, 'Publish');

  await seeStatus(tab, 'Published');
  expect(await live('/pages/walks')).toContain('Edited later');
  expect(await live('/pages/festival?lang=de')).toContain('Bootsrennen');
});
