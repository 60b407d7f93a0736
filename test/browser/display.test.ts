import { UnauthorizedException } from '@nestjs/common';
import { APP_GUARD } from '@nestjs/core';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { type Admin, bootAdmin, SCHEDULING, startAdmin } from '../admin/support/admin.js';
import {
  Desk,
  moveFirstAndEdit,
  NEWSROOM,
  Photo,
  publishedStory,
  Story,
  Writer,
} from '../admin/support/newsroom.js';
import { accessibilityFaults, button, link, region, see, useBrowser } from './support/browser.js';

const PIXEL = 'data:image/gif;base64,R0lGODlhAQABAAAAACH5BAEKAAEALAAAAAABAAEAAAICTAEAOw==';

const open = useBrowser();
let app: Admin;
beforeAll(async () => {
  app = await startAdmin('Express', {
    entities: NEWSROOM,
    options: SCHEDULING,
    admin: {
      actions: ['publishPart', 'publishVersion', 'batch', 'submit', 'approve'],
      labels: { Story: 'Article', 'Story.desk': 'Department' },
      editUrl: ({ id }) => `/edit/${id}`,
      thumbnails: { Photo: ({ file }: Photo) => file },
    },
  });
});
afterAll(() => app.close());

const make = (entity, values) => app.manager.save(app.manager.create(entity, values)) as Promise<any>;
const openStory = (story: Story, options = {}) => open(`${app.address}#/records/Story/${story.id}`, options);

it('shows one move and one edit among 500 sections, on the record and in the confirmation', async () => {
  const story = await publishedStory(app, { title: 'Long' }, 500);
  await moveFirstAndEdit(app, story, 500);
  const tab = await openStory(story);
  const pending = region(tab, 'Pending changes');
  await see(pending, 'Moved from 1 to 500');
  expect((await pending.locator('.named bdi').allTextContents()).sort()).toEqual([
    'Long',
    'Section 1',
    'Section seven',
  ]);
  await see(region(tab, 'Unpublished edits'), '498 more records change only their place');

  await button(tab, 'Publish').click();
  await see(region(tab, 'What will change'), '498 more records change only their place');
  expect(await region(tab, 'What will change').getByRole('listitem').count()).toBe(3);
});

it("shows labels, the titles of relations, dates in the reader's zone, a picture and the Edit link", async () => {
  const [sport, arts] = await make(Desk, [{ name: 'Sport' }, { name: 'Arts' }]);
  const writer = await make(Writer, { name: 'Writer one' });
  const photo = await make(Photo, { name: 'Quay', file: PIXEL });
  const story = await publishedStory(app, {
    title: 'Labelled',
    desk: sport,
    blocks: { tags: ['a', 'b', 'c'] },
  });
  const embargo = new Date('2030-01-31T20:00:00Z');
  await app.manager.save(Story, {
    id: story.id,
    desk: arts,
    writer,
    photo,
    embargo,
    issue: '2030-01-31',
    blocks: { tags: ['c', 'a', 'b'] },
  });

  const tab = await openStory(story, { timezoneId: 'Asia/Tokyo' });
  await see(tab, 'Department');
  const rows = await tab
    .locator('.fields')
    .first()
    .locator('tbody tr')
    .evaluateAll((all) =>
      all.map((row) =>
        [...row.children].map((cell) => (cell.tagName === 'TH' ? cell.firstChild : cell).textContent),
      ),
    );
  expect(rows).toEqual([
    ['Blocks › Tags › Item 1', 'Moved from 3 to 1'],
    ['Embargo', 'no value', expect.stringMatching(/^1 Feb 2030.* 05:00:00/)],
    ['Issue', 'no value', '31 Jan 2030'],
    ['Department', 'Sport', 'Arts'],
    ['Writer', 'no value', 'Writer one'],
    ['Photo', 'no value', 'Quay'],
  ]);
  await expect
    .poll(() => tab.locator('img.thumbnail').evaluate((image: HTMLImageElement) => image.naturalWidth))
    .toBe(1);
  expect(await link(tab, 'Edit').getAttribute('href')).toBe(`/edit/${story.id}`);
  await link(tab.getByRole('navigation', { name: 'Sections' }), 'Article').waitFor();
});

it.each([
  ['a desktop', { viewport: { width: 1280, height: 800 } }],
  ['a phone in the dark', { viewport: { width: 360, height: 700 }, colorScheme: 'dark' as const }],
])(
  'passes the accessibility check in every view, and fits, on %s',
  { timeout: 90_000 },
  async (name, options) => {
    const teaser = '<h2>Ferries</h2><ul><li>One a <a href="/a">day</a></li></ul><p>Book early.</p>';
    const story = await publishedStory(
      app,
      { title: name, teaser, photo: await make(Photo, { name, file: PIXEL }) },
      8,
    );
    const { number } = await app.releases.create({ number: (await app.releases.nextNumbers()).minor });
    const { etag } = await app.publishing.status(story);
    await app.post(
      `record/schedules?type=Story&id=${story.id}`,
      { action: 'publish', at: '2999-01-01T00:00:00Z' },
      { 'if-match': etag },
    );
    await moveFirstAndEdit(app, story, 8);
    await app.edit(story, {
      teaser: teaser.replace('One', 'Three').replace('/a', '/b'),
      issue: '2030-01-31',
    });
    const batch = await app.batches.create({ name });
    await app.batches.add(batch.id, story);
    await app.post(
      `reviews/${(await app.post(`record/reviews?type=Story&id=${story.id}`, {})).body.batch}/reject`,
      { message: 'Shorter' },
    );
    await app.batches.submit(batch.id, { message: 'Please' });

    const record = `records/Story/${story.id}`;
    const views = [
      'content/Photo',
      'pending',
      'activity',
      'schedules',
      'batches',
      `batches/${batch.id}`,
      'reviews',
      `reviews/${batch.id}`,
      'releases',
      `releases/${number}/compare?to=draft`,
      `${record}/compare`,
      `${record}/content?point=live`,
      `${record}?author=b`,
    ];
    const tab = await open(app.address, options);
    const check = async (view: string) => {
      const width = await tab.evaluate(() => document.documentElement.scrollWidth);
      expect([view, width, await accessibilityFaults(tab)]).toEqual([view, options.viewport.width, []]);
    };
    for (const view of views) {
      await tab.goto(`${app.address}#/${view}`);
      await tab.reload();
      await tab.locator('main:has(.card):not(:has(.loading))').waitFor();
      await check(view);
    }
    for (const opener of [/^Publish$/, /^Restore the field Teaser/]) {
      await tab.getByRole('button', { name: opener }).click();
      await tab.locator('dialog section').first().waitFor();
      await check(String(opener));
      await tab.keyboard.press('Escape');
    }

    await tab.evaluate(() => document.querySelector('main').append(document.createElement('input')));
    expect(await accessibilityFaults(tab)).toEqual([expect.stringMatching(/^label/)]);
  },
);

it("signs in with a bearer token from the form, the address or the application's storage, in its own words", async () => {
  const guard = {
    canActivate(context) {
      if (context.switchToHttp().getRequest().headers.authorization === 'Bearer a+b.c') return true;
      throw new UnauthorizedException();
    },
  };
  const guarded = await bootAdmin('Fastify', {
    entities: NEWSROOM,
    providers: [{ provide: APP_GUARD, useValue: guard }],
    admin: {
      bearer: { storageKey: 'jwt' },
      language: 'de',
      words: {
        'signIn.submit': '"Anmelden" </script>',
        'pending.selected': { one: 'Einer', other: '{count} gewählt' },
      },
    },
  });
  await guarded.manager.save(Desk, [{ name: 'Sport' }, { name: 'Arts' }]);
  const signIn = async (token: string) => {
    await tab.getByLabel('Access token').fill(token);
    await button(tab, '"Anmelden" </script>').click();
  };

  const tab = await open(`${guarded.address}#/pending`);
  await signIn('wrong');
  await see(tab, 'did not accept this token');
  expect(await accessibilityFaults(tab)).toEqual([]);
  await signIn('a+b.c');
  await tab.getByLabel('Select desk “Sport”').check();
  await see(tab, 'Einer');
  await tab.getByLabel('Select all').check();
  await see(tab, '2 gewählt');
  await button(tab, 'Sign out').click();
  await tab.getByLabel('Access token').waitFor();

  await tab.evaluate(() => localStorage.setItem('jwt', '"a+b.c"'));
  await tab.reload();
  await link(tab, 'Sport').waitFor();

  const linked = await open(`${guarded.address}#/content/Desk?access_token=a+b.c&search=arts`);
  await link(linked, 'Arts').waitFor();
  expect(linked.url()).toBe(`${guarded.address}#/content/Desk?search=arts`);
});
