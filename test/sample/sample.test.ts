import { readFileSync } from 'node:fs';
import { type INestApplication, Logger } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import request from 'supertest';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { AppModule } from '../../sample/app.module.js';
import { createDatabase, type TestDatabase } from '../support/database.js';

let database: TestDatabase;
let app: INestApplication;
let base: string;

async function start() {
  app = await NestFactory.create(AppModule.on(database.url), { logger: false, abortOnError: false });
  await app.listen(0, '127.0.0.1');
  base = await app.getUrl();
}

const AT_ONCE = { override: 'It cannot wait' };

const visitor = () => request(base);
const editor = (id = 'chief') => request.agent(base).set('X-Editor', id);
const textOf = async (path: string) => (await editor().get(path).expect(200)).text;
const jsonOf = async (path: string) => (await editor().get(path).expect(200)).body;
const latest = async (page: number) => (await jsonOf(`/api/pages/${page}/history?limit=1`)).items[0];
const statusOf = async (id: number) => (await jsonOf('/api/pages')).find((page) => page.id === id).status;
const create = async (kind: string, body: object) =>
  (await editor().post(`/api/${kind}`).send(body).expect(201)).body;
const submit = (path: string, fields = {}) => editor().post(path).type('form').send(fields);

beforeAll(async () => {
  database = await createDatabase();
  await start();
});

afterAll(async () => {
  await app?.close();
  await database.drop();
});

describe('the seed', () => {
  it('has a published, a modified and a draft page', async () => {
    expect((await jsonOf('/api/pages')).slice(0, 3).map((page) => [page.slug, page.status.state])).toEqual([
      ['home', 'published'],
      ['walks', 'modified'],
      ['festival', 'draft'],
    ]);
    expect((await jsonOf('/api/pages/2/pending')).map((entry) => [entry.action, entry.author.name])).toEqual([
      ['MODIFIED', 'Editor'],
      ['CREATED', 'Writer'],
    ]);
  });

  it('has two locales, and a scheduled batch', async () => {
    expect(await textOf('/')).not.toContain('Willkommen');
    expect(await textOf('/?lang=de')).toMatch(/The waterfront[^]*Willkommen/);
    expect((await jsonOf('/history/api/batches')).items.filter((one) => one.scheduledAt)).toMatchObject([
      { name: 'Autumn', memberCount: 2, review: 'approved' },
    ]);
    expect((await jsonOf('/history/api/schedules')).items.map((one) => one.willFail)).toEqual([undefined]);
  });

  it('has a review that waits, with its preview', async () => {
    const { items } = await jsonOf('/history/api/reviews');
    expect(items).toMatchObject([
      { subject: { title: 'Ferry times' }, submission: { author: { name: 'Writer' } } },
    ]);
    const { members } = await jsonOf(`/history/api/reviews/${items[0].id}`);
    expect(await textOf(members[0].previewUrl)).toContain('in winter');
    await visitor().get(members[0].previewUrl).expect(401);
    expect(await textOf('/pages/ferries')).not.toContain('in winter');
  });

  it('is not repeated by a second start', async () => {
    const before = await jsonOf('/api/pages/1/history');
    await app.close();
    await start();
    expect(await jsonOf('/api/pages/1/history')).toEqual(before);
  });
});

describe('the GraphQL endpoint', () => {
  const ask = async (query: string) => (await visitor().post('/graphql').send({ query }).expect(200)).body;

  it('gives live in its nested fields, and no page that is only a draft', async () => {
    expect(await ask('{ pages { slug } page(slug: "walks") { blocks { text } } }')).toEqual({
      data: {
        pages: [{ slug: 'home' }, { slug: 'walks' }, { slug: 'ferries' }],
        page: { blocks: [{ text: 'Two hours, and steep in places. The path is closed in winter.' }] },
      },
    });
  });

  it('gives live in the fields of a resolver that has no @Stage', async () => {
    const captions = async () =>
      JSON.stringify(await ask('{ pages { blocks { gallery { images { caption } } } } }'));
    const caption = (caption: string) => editor().patch('/api/images/2').send({ caption }).expect(200);
    await caption('Not published');
    expect(await captions()).toContain('The lighthouse');
    expect(await captions()).not.toContain('Not published');
    await caption('The lighthouse');
  });
});

describe('the public site', () => {
  it('shows live only', async () => {
    const { text } = await visitor().get('/pages/walks').expect(200);
    expect(text).toContain('closed in winter');
    expect(text).not.toMatch(/river walk|festival/);
    await visitor().get('/pages/festival').expect(404);
  });

  it('shows each release as it was, and keeps its links inside it', async () => {
    const first = (await visitor().get('/v/1.0.0').expect(200)).text;
    expect(first).toContain('one ferry a day');
    expect(first).toContain('href="/v/1.0.0/pages/walks"');
    expect(first).not.toContain('salt marsh');
    expect((await visitor().get('/v/1.1.0/pages/home').expect(200)).text).toMatch(
      /three ferries[^]*salt marsh/,
    );
    await visitor().get('/v/9.0.0').expect(404);
  });
});

it("does what the README's curl lines say", async () => {
  const readme = readFileSync(new URL('../../README.md', import.meta.url), 'utf8');
  const outputs: string[] = [];
  for (const [line, path] of readme.matchAll(/^curl .*127\.0\.0\.1:3000([^' \n]*).*$/gm)) {
    const response = await fetch(base + path, {
      method: /-X (\w+)/.exec(line)?.[1],
      headers: [...line.matchAll(/-H '([\w-]+): ([^']*)'/g)].map(([, name, value]) => [name, value]),
      body: /-d '([^']*)'/.exec(line)?.[1],
    });
    expect(response.status, line).toBe(200);
    outputs.push(await response.text());
    if (outputs.length === 2) expect(await textOf('/')).not.toContain('at dawn');
  }
  const [snapshot] = JSON.parse(outputs[1]).items;
  expect(snapshot).toMatchObject({
    message: 'Saved image',
    origin: { type: 'Image', id: 1, title: 'The harbour at dawn' },
    author: { name: 'Writer' },
  });
  expect(snapshot.items.map((item) => item.type).sort()).toEqual(['Block', 'Gallery', 'Image', 'Page']);
  expect(outputs[3]).toContain('The harbour at dawn');
});

describe('the API', () => {
  it('shows a page at a snapshot, compares two and rolls back', async () => {
    const page = await create('pages', { title: 'Past', slug: 'past' });
    const block = await create('blocks', { owner: page.id, heading: 'Old' });
    const first = await latest(page.id);
    await editor('editor').patch(`/api/blocks/${block.id}`).send({ heading: 'New' }).expect(200);
    const second = await latest(page.id);

    expect((await jsonOf(`/api/pages/${page.id}?at=${first.id}`)).blocks[0].heading).toBe('Old');
    expect(await textOf(`/edit/pages/${page.id}/preview/${first.id}`)).toContain('<h2>Old</h2>');
    const diff = await jsonOf(`/api/pages/${page.id}/diff?from=${first.id}&to=${second.id}`);
    expect(diff.children[0].fields).toMatchObject([{ property: 'heading', from: 'Old', to: 'New' }]);

    await editor().delete(`/api/blocks/${block.id}`).expect(204);
    expect(await latest(page.id)).toMatchObject({ message: 'Deleted', origin: { id: block.id } });
    await editor().post(`/api/pages/${page.id}/rollback`).send({ to: first.id }).expect(200);
    expect((await jsonOf(`/api/pages/${page.id}`)).blocks).toMatchObject([{ id: block.id, heading: 'Old' }]);
  });

  it('refuses a save and a publish with a stale etag', async () => {
    const { id } = await create('pages', { title: 'Shared', slug: 'shared' });
    const { etag } = await statusOf(id);
    await editor('editor').patch(`/api/pages/${id}`).set('If-Match', etag).send({ title: 'B' }).expect(200);
    await editor().patch(`/api/pages/${id}`).set('If-Match', etag).send({ title: 'A' }).expect(412);
    await editor().post(`/api/pages/${id}/publish`).set('If-Match', etag).expect(412);
  });

  it.each([
    ['patch', '/api/images/x', { caption: 'a' }, 400],
    ['patch', '/api/images/99999999999', { caption: 'a' }, 400],
    ['patch', '/api/images/999', { caption: 'a' }, 404],
    ['patch', '/api/images/1', undefined, 400],
    ['patch', '/api/images/1', { caption: 'a\0' }, 400],
    ['patch', '/api/images/1', { colour: 'red" onload="' }, 400],
    ['patch', '/api/constructor/1', { caption: 'a' }, 404],
    ['patch', '/api/pages/1', { slug: 'walks' }, 409],
    ['post', '/api/pages', { title: 'No slug' }, 400],
    ['post', '/api/blocks', { heading: 'a', owner: 999 }, 404],
    ['post', '/api/pages/1/rollback', { to: 999999 }, 404],
    ['post', '/api/pages/1/rollback', undefined, 400],
    ['put', '/api/pages/1/order', { order: [1, 1, 1] }, 400],
    ['get', '/api/pages/1/history?limit=x', undefined, 400],
    ['get', '/api/pages/1?at=yesterday', undefined, 400],
  ])('answers %s %s %j with %i', async (method, path, body, status) => {
    await editor()[method](path).send(body).expect(status);
  });
});

describe('the forms', () => {
  it('build, reorder, publish and discard, each as a snapshot', async () => {
    const log = vi.spyOn(Logger.prototype, 'log');
    onTestFinished(() => log.mockRestore());
    const url = (await submit('/edit/pages', { title: 'Forms', slug: 'forms' }).expect(303)).headers.location;
    const id = Number(url.split('/').at(-1));
    const blocks = async () => (await jsonOf(`/api/pages/${id}`)).blocks;
    for (const heading of ['One', 'Two']) await submit(`${url}/blocks`, { owner: id, heading }).expect(303);
    const [one, two] = await blocks();
    await submit(`${url}/galleries`, { owner: one.id, name: 'Pictures' }).expect(303);
    await submit(`${url}/images`, { owner: (await blocks())[0].gallery.id, caption: 'First' }).expect(303);
    expect(await textOf(url)).toContain(`value="${two.id},${one.id}"`);
    await submit(`${url}/order`, { order: `${two.id},${one.id}` }).expect(303);
    await submit(`${url}/checkpoint`).expect(303);
    await submit(`${url}/publish`, { ...AT_ONCE, etag: (await statusOf(id)).etag }).expect(303);
    await submit(`${url}/blocks/${one.id}`, { action: 'delete' }).expect(303);
    await submit(`${url}/rollback/live`, { etag: 'stale' }).expect(412).expect('Content-Type', /html/);
    await submit(`${url}/rollback/live`).expect(303);

    expect(await textOf('/pages/forms')).toMatch(/Two[^]*One[^]*Pictures[^]*First/);
    expect((await statusOf(id)).state).toBe('published');
    expect((await jsonOf(`/api/pages/${id}/history`)).items.map((s) => s.message).reverse()).toEqual([
      'Saved page',
      'Saved block',
      'Saved block',
      'Saved gallery',
      'Saved image',
      'Reordered',
      'Checkpoint: 5 pending changes',
      'Published',
      'Deleted',
      'Discarded changes',
    ]);
    expect(log.mock.calls).toEqual([['contentAction.publish'], ['contentAction.revert']]);
  });

  it('show text as it was typed, everywhere', async () => {
    const text = `"'></textarea></title><script>alert(1)</script>`;
    const page = await create('pages', { title: text, slug: 'typed' });
    const block = await create('blocks', { owner: page.id, heading: text, text });
    const gallery = await create('galleries', { owner: block.id, name: text });
    await create('images', { owner: gallery.id, caption: text });
    await editor().post(`/api/pages/${page.id}/publish`).send(AT_ONCE).expect(200);

    const forms = `/edit/pages/${page.id}`;
    for (const path of ['/pages/typed', '/edit', forms, `${forms}/preview/draft`, '/v/%3Cscript%3E']) {
      const response = await editor().get(path);
      expect(response.text, path).toContain('&#60;script&#62;');
      expect(response.text, path).not.toContain('<script>');
    }
  });
});

describe('the sign-in', () => {
  it.each(['/api/pages/4/publish', '/edit/pages/4/publish'])(
    'lets only the chief skip the review at %s',
    async (path) => {
      await editor('writer').post(path).expect(403);
      await editor('editor').post(path).expect(409);
      await editor('editor').post(path).send(AT_ONCE).expect(403);
      await editor('chief').post(path).send({ override: '' }).expect(409);
      await editor('chief').post(path).send({ override: 7 }).expect(400);
      expect(await textOf('/pages/ferries')).not.toContain('in winter');
    },
  );

  it('says that it is for demonstration, and names the author', async () => {
    const browser = request.agent(base);
    expect((await browser.get('/sign-in')).text).toContain('for demonstration');
    await browser.post('/sign-in').type('form').send({ editor: 'editor' }).expect(303);
    await browser.post('/edit/pages/3/checkpoint').set('Origin', base).expect(303);
    expect((await latest(3)).author.name).toBe('Editor');
    await browser.get('/history').redirects(1).expect(200).expect('Content-Type', /html/);
  });

  it.each(['/edit', '/edit/pages/3/preview/draft', '/api/pages/3', '/history'])('closes %s', async (path) => {
    await visitor().get(path).expect(401);
    await visitor().get(path).accept('text/html').expect(303).expect('Location', '/sign-in');
  });

  it('refuses a form that another site sent', async () => {
    await editor().post('/edit/pages/3/publish').set('Origin', 'http://other.example').expect(403);
  });
});

describe('following changes', () => {
  const cacheOf = async (path: string) => (await visitor().get(path).expect(200)).headers['x-cache'];
  const found = async (words: string) =>
    (await textOf(`/search?q=${words}`)).match(/(?<=href="\/pages\/)[\w-]+/g);
  const PATIENT = { timeout: 15_000 };

  it('gives a request with no event a snapshot and a reason, and keeps the cache and the index right', async () => {
    const page = await create('pages', { title: 'Boats', slug: 'boats' });
    await create('blocks', { owner: page.id, heading: 'Boats', text: 'Two catamarans' });
    const publish = () => editor().post(`/api/pages/${page.id}/publish`).send(AT_ONCE).expect(200);
    await publish();
    await cacheOf('/pages/home');
    expect([await cacheOf('/pages/boats'), await cacheOf('/pages/boats')]).toEqual(['miss', 'hit']);
    await expect.poll(() => found('catamaran'), PATIENT).toEqual(['boats']);

    const replacing = editor('editor').post('/api/replace').set('X-Reason', 'New fleet');
    await replacing.send({ from: 'catamarans', to: 'hovercraft' }).expect(200, { count: 1 });
    await expect
      .poll(() => latest(page.id))
      .toMatchObject({ event: 'request.finished', author: { id: 'editor' } });
    expect((await jsonOf('/api/log?reason=New fleet')).items).toMatchObject([{ properties: ['text'] }]);
    expect(await cacheOf('/pages/boats')).toBe('hit');

    await publish();
    expect(await textOf('/pages/boats')).toContain('Two hovercraft');
    expect(await cacheOf('/pages/home')).toBe('hit');
    await expect.poll(() => found('hovercraft'), PATIENT).toEqual(['boats']);
    expect(await found('catamaran')).toBeNull();

    await editor()
      .post(`/history/api/record/unpublish?type=Page&id=${page.id}`)
      .set('X-Requested-With', 'test')
      .send({})
      .expect(200);
    await expect.poll(() => found('hovercraft'), PATIENT).toBeNull();
  });
});
