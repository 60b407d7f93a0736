import { UnauthorizedException } from '@nestjs/common';
import { APP_GUARD, RouterModule } from '@nestjs/core';
import { SnapshotsAdminModule, type SnapshotsAdminOptions } from 'nestjs-snapshots/admin';
import { describe, expect, it } from 'vitest';
import { boot } from '../support/application.js';
import { ADAPTERS, at, bootAdmin } from './support/admin.js';
import { Desk, NEWSROOM, Photo, publishedStory, Story, Writer } from './support/newsroom.js';

const newsroom = (admin: Partial<SnapshotsAdminOptions> = {}) =>
  bootAdmin('Express', { entities: NEWSROOM, admin });
const make = (app, entity, values) => app.manager.save(app.manager.create(entity, values));
const fieldsOf = async (app, story: Story) => {
  const { root } = await app.get(`record/diff?${at(story)}`);
  return Object.fromEntries(root.fields.map((field) => [field.property, field]));
};

describe('a relation', () => {
  it('has the title of its target, versioned or not, unless the user may not see that', async () => {
    const app = await newsroom({ authorize: ({ record }) => record?.type !== 'Desk' || record.id !== 3 });
    const [sport, arts, secret] = await make(app, Desk, [
      { name: 'Sport' },
      { name: 'Arts' },
      { name: 'Secret' },
    ]);
    const [one, two] = await make(app, Writer, [{ name: 'Writer one' }, { name: 'Writer two' }]);
    const story = await publishedStory(app, { title: 'Moved', desk: sport, writer: one });
    await app.manager.save(Story, { id: story.id, desk: arts, writer: two, reviewers: [one] });

    const { deskId, writer } = await fieldsOf(app, story);
    const targets = [deskId, writer].flatMap(({ displayFrom, displayTo }) => [
      displayFrom.target.title,
      displayTo.target.title,
    ]);
    expect(targets).toEqual(['Sport', 'Arts', 'Writer one', 'Writer two']);
    expect((await app.get(`record/diff?${at(story)}`)).root.links[0].target.title).toBe('Writer one');
    const { root } = await app.get(`record/content?${at(story)}&point=live`);
    expect(root.values.flatMap(({ display }) => display.target?.title ?? [])).toEqual([
      'Sport',
      'Writer one',
    ]);

    await app.manager.save(Story, { id: story.id, desk: secret });
    expect((await fieldsOf(app, story)).deskId.displayTo).toEqual({ format: 'relation', relation: 'desk' });
  });
});

it("gives a column's format by its name or its function, and the stored value if the function fails", async () => {
  const app = await newsroom({
    formats: {
      'Story.teaser': 'html',
      'Story.blocks': ({ lines }: { lines: string[] }) => ({ markdown: lines.join('\n') }),
    },
  });
  const story = await publishedStory(app, { title: 'Formats', teaser: 'a', blocks: { old: true } });
  await app.edit(story, {
    teaser: 'b',
    blocks: { lines: ['# One', 'Two'] },
    embargo: new Date(0),
    issue: '2030-01-31',
  });

  const { teaser, blocks, embargo, issue } = await fieldsOf(app, story);
  expect([teaser, embargo, issue].map(({ displayTo }) => displayTo.format)).toEqual(['html', 'time', 'date']);
  expect([blocks.displayFrom, blocks.displayTo]).toEqual([
    { format: 'json' },
    { format: 'markdown', text: '# One\nTwo' },
  ]);
});

it('gives the picture of each side, and no address that would run a script', async () => {
  const app = await newsroom({
    thumbnails: { Photo: ({ file }: Photo) => file },
    editUrl: ({ id }) => (id === 1 ? '/edit/1' : 'javascript:alert(1)'),
  });
  const photo = await make(app, Photo, { name: 'Quay', file: '/files/old.png' });
  const story = await publishedStory(app, { title: 'Pictured', photo });
  await app.edit(photo, { file: '/files/new.png' });

  const [node] = (await app.get(`record/diff?${at(story)}`)).root.children;
  expect([node.formerThumbnailUrl, node.thumbnailUrl]).toEqual(['/files/old.png', '/files/new.png']);
  expect((await app.get('content/Photo?point=live')).items[0].thumbnailUrl).toBe('/files/old.png');
  expect(await app.get(`record?${at(photo)}`)).toMatchObject({
    editUrl: '/edit/1',
    thumbnailUrl: '/files/new.png',
  });

  const other = await make(app, Photo, { name: 'Trap', file: 'javascript:alert(1)' });
  expect(JSON.stringify(await app.get(`record?${at(other)}`))).not.toContain('javascript');
});

it('offers to restore a field only to a user who may roll its record back', async () => {
  let mayRollBack = true;
  const app = await newsroom({ authorize: ({ action }) => action !== 'rollback' || mayRollBack });
  const story = await publishedStory(app, { title: 'Before' });
  await app.edit(story, { title: 'After' });
  expect((await fieldsOf(app, story)).title.canRestore).toBe(true);
  expect(
    (await app.post(`record/rollback?${at(story)}`, { point: 'live', properties: ['nope'] })).body.field,
  ).toBe('properties');
  mayRollBack = false;
  expect((await fieldsOf(app, story)).title.canRestore).toBeUndefined();
});

describe('options', () => {
  const authorize = () => true;

  it.each([
    [{ formats: { 'Story.teaser': 'rtf' } }, /formats .* html, markdown/],
    [{ labels: { Story: '' } }, /labels/],
    [{ thumbnails: { Photo: 'file' } }, /thumbnails .* functions/],
    [{ editUrl: '/edit' }, /editUrl/],
    [{ language: 'in German' }, /language tag/],
    [{ words: { 'action.publsh': 'Go' } }, /action.publsh.* no such key/],
    [{ words: { 'publish.title': 'Publish {title}?' } }, /publish.title.* \{name\}/],
    [{ words: { 'list.shifted': { one: 'One' } } }, /plural forms/],
    [{ bearer: 'token' }, /bearer/],
    [{ bearer: { key: 'token' } }, /"key"/],
  ])('refuses %j', (options, message) => {
    expect(() => SnapshotsAdminModule.forRoot({ authorize, ...options } as never)).toThrow(message);
  });

  it.each([
    [{ labels: { Stroy: 'Article' } }, /no entity Stroy.*Story/],
    [{ labels: { 'Story.titel': 'Headline' } }, /no such field.*title/],
    [{ formats: { Story: 'html' } }, /takes columns/],
  ])('does not boot with %j', async (options, message) => {
    const imports = [SnapshotsAdminModule.forRoot({ authorize, ...options } as never)];
    await expect(boot({ entities: NEWSROOM, imports })).rejects.toThrow(message);
  });
});

describe.each(ADAPTERS)('sign-in by bearer token on %s', (adapter) => {
  it('serves the empty page before a global guard, and nothing else', async () => {
    const guard = {
      canActivate(context) {
        if (context.switchToHttp().getRequest().headers.authorization === 'Bearer open') return true;
        throw new UnauthorizedException();
      },
    };
    const app = await bootAdmin(adapter, {
      entities: NEWSROOM,
      admin: { bearer: true, labels: { Story: 'Confidential' } },
      imports: [RouterModule.register([{ path: 'staff', module: SnapshotsAdminModule }])],
      providers: [{ provide: APP_GUARD, useValue: guard }],
      prepare: (nest) => nest.setGlobalPrefix('api'),
      base: '/api/staff/history',
    });

    const page = await fetch(app.address);
    expect([page.status, page.headers.get('content-security-policy')]).toEqual([
      200,
      expect.stringContaining('sha256'),
    ]);
    expect(await page.text()).not.toContain('Confidential');
    for (const path of ['session', 'words', 'openapi.json', 'content/Story', 'pending']) {
      expect([path, (await fetch(`${app.address}/api/${path}`)).status]).toEqual([path, 401]);
    }
    const session = await app.call('get', 'session', undefined, { authorization: 'Bearer open' });
    expect(session.body.labels).toEqual({ Story: 'Confidential' });
  });
});
