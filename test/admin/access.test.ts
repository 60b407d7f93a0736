import { ref } from 'nestjs-snapshots';
import { NotFoundException } from '@nestjs/common';
import type { AdminQuestion } from 'nestjs-snapshots/admin';
import { afterAll, beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { Image, Page, seedPage } from '../support/site.js';
import {
  ADAPTERS,
  type Admin,
  at,
  bootAdmin,
  link,
  publishedPage,
  SCHEDULING,
  startAdmin,
  titles,
} from './support/admin.js';

const FUTURE = '2999-01-01T00:00:00Z';

/** A well-formed request for each operation of the description, on Page 1. */
function requestsOf({ description }: Admin) {
  const samples = {
    type: 'Page',
    id: '1',
    number: '1.0.0',
    snapshot: '1',
    schedule: '1',
    batch: '1',
    preview: '1',
    name: 'Spring',
    point: 'live',
    from: 'live',
    to: 'draft',
    action: 'publish',
    at: FUTURE,
    pinned: true,
    property: 'title',
    value: 'Fixed',
    stage: 'live',
    records: [{ type: 'Page', id: '1' }],
  };
  return Object.entries<Record<string, any>>(description.paths).flatMap(([template, methods]) =>
    Object.entries(methods).map(([method, { parameters, requestBody }]) => {
      const query = parameters
        .filter((one) => one.required && one.in === 'query')
        .map(({ name }) => [name, samples[name]]);
      const required: string[] = requestBody?.content['application/json'].schema.required ?? [];
      return {
        method,
        path: `${template.slice(1).replace(/{(\w+)}/g, (_, name) => samples[name])}?${new URLSearchParams(query)}`,
        body: requestBody && Object.fromEntries(required.map((name) => [name, samples[name]])),
      };
    }),
  );
}

async function expectRefused(
  app: Admin,
  requests: ReturnType<typeof requestsOf>,
  headers?: Record<string, string>,
) {
  expect(requests.length).toBeGreaterThan(5);
  for (const { method, path, body } of requests) {
    const answer = await app.call(method, path, body, headers);
    expect([path, answer.status, answer.body.code]).toEqual([path, 403, 'FORBIDDEN']);
  }
}

describe.each(ADAPTERS)('access on %s', (adapter) => {
  let app: Admin;
  let rule: (question: AdminQuestion) => unknown = () => true;
  beforeAll(async () => {
    app = await startAdmin(adapter, {
      options: SCHEDULING,
      admin: { authorize: async (question) => rule(question) as boolean },
      prepare: (nest) => nest.enableCors({ origin: true, credentials: true }),
    });
    await publishedPage(app, 'First');
  });
  beforeEach(() => void (rule = () => true));
  afterAll(() => app.close());

  const changing = () => requestsOf(app).filter(({ method }) => method !== 'get');
  const hide = (...hidden: { id: number }[]) => {
    rule = ({ record }) =>
      !hidden.some((one) => one.constructor.name === record?.type && one.id === record.id);
  };

  it('refuses the page and every route to a user who may not view', async () => {
    rule = () => false;
    await expectRefused(app, requestsOf(app));
    expect((await fetch(app.address)).status).toBe(403);
  });

  it('takes nothing but true for a yes', async () => {
    rule = () => 'yes';
    expect((await app.call('get', 'session')).status).toBe(403);
  });

  it('refuses every change to a user who may only view', async () => {
    rule = ({ action }) => action === 'view';
    const [{ id }] = (await app.get('record/timeline?type=Page&id=1')).items;
    const review = await app.batches.create({ name: 'Review' });
    await app.batches.add(review.id, ref('Page', 1));
    await app.batches.submit(review.id);
    await expectRefused(
      app,
      changing().map((one) => ({
        ...one,
        path: one.path
          .replace('reviews/1/', `reviews/${review.id}/`)
          .replace('snapshots/1/', `snapshots/${id}/`)
          .replace('stage=live', `$&&snapshot=${id}`),
      })),
    );
    expect((await app.get('record?type=Page&id=1')).allowed).toEqual([]);
  });

  it('refuses every route of a hidden record', async () => {
    rule = ({ action, record }) => action !== 'view' || record === null;
    await expectRefused(
      app,
      requestsOf(app).filter(({ path }) => path.startsWith('record')),
    );
    expect((await app.call('get', 'record?type=Page&id=999999')).status).toBe(403);
  });

  it('asks with the action, the typed record, the request and the context, however the record is spelt', async () => {
    const asked: unknown[] = [];
    rule = ({ action, record, request, context }) =>
      asked.push([action, record, request.headers['x-user'], context.getType()]) > 0;
    await app.post('record/publish?type=page&id=1', {}, { 'x-user': 'b' });
    expect(asked).toEqual([
      ['view', null, 'b', 'http'],
      ['view', { type: 'Page', id: 1 }, 'b', 'http'],
      ['publish', { type: 'Page', id: 1 }, 'b', 'http'],
    ]);
  });

  it('lets nobody schedule what they may not do', async () => {
    rule = ({ action }) => action !== 'publish';
    expect(
      (await app.post('record/schedules?type=Page&id=1', { action: 'publish', at: FUTURE })).status,
    ).toBe(403);
  });

  it('keeps the status of an HttpException that authorize throws', async () => {
    rule = () => Promise.reject(new NotFoundException('No such tenant'));
    expect(await app.call('get', 'session')).toMatchObject({
      status: 404,
      body: { message: 'No such tenant' },
    });
  });

  it('fills the pages of a list with what the user may see', async () => {
    const pages = await app.manager.save(
      Array.from({ length: 12 }, (_, n) => app.manager.create(Page, { title: `Row ${n}` })),
    );
    hide(...pages.filter((_, n) => n % 3 !== 0));
    const first = await app.get('content/Page?search=row&limit=3');
    const second = await app.get(`content/Page?search=row&limit=3&cursor=${first.next}`);
    expect([titles(first.items), titles(second.items), second.next]).toEqual([
      ['Row 9', 'Row 6', 'Row 3'],
      ['Row 0'],
      null,
    ]);
  });

  it('leaves a hidden record out of every answer', async () => {
    const { page, block, gallery, image, first } = await publishedPage(app, 'Open');
    await app.releases.create({ number: '2.0.0' });
    const [linked, deleted] = await app.manager.save(
      ['Secret link', 'Secret gone'].map((caption) => app.manager.create(Image, { caption })),
    );
    const sharer = await seedPage(app, 'Secret');
    await link(app, sharer.gallery, image);
    await link(app, gallery, linked);
    await app.manager.delete(Image, deleted.id);
    await app.edit(block, { text: 'Secret text' });
    await app.edit(image, { caption: 'Open photo' });
    await app.post(`record/schedules?${at(sharer.page)}`, { action: 'publish', at: FUTURE });
    const { id: last } = await app.snapshots.createSnapshot(page, { message: 'All', extra: [block] });

    const paths = [
      ...['timeline', 'diff', 'activity', 'content'].map((view) => `record/${view}?${at(page)}`),
      `record?${at(image)}`,
      `snapshots/${last}/items`,
      'content/Block',
      'content/Image/deleted',
      'changes?from=release:2.0.0&to=draft',
      'schedules',
      'log?limit=12',
      `log?${at(gallery)}`,
    ];
    const answers = async () => [
      ...(await Promise.all(paths.map((path) => app.get(path)))),
      (await app.post(`record/plan?${at(page)}`, { action: 'publish' })).body,
      (await app.post('releases/2.0.0/plan', { to: 'draft' })).body,
    ];
    for (const answer of await answers()) expect(JSON.stringify(answer)).toContain('Secret');
    hide(block, linked, deleted, ...Object.values(sharer));
    for (const answer of await answers()) expect(JSON.stringify(answer)).not.toContain('Secret');

    const { root } = await app.get(`record/diff?${at(page)}`);
    expect(root.children).toMatchObject([
      { type: 'Gallery', links: [], children: [{ title: 'Open photo' }] },
    ]);
    expect(
      (await app.post(`record/plan?${at(page)}`, { action: 'rollback', point: `snapshot:${first}` })).body,
    ).toMatchObject({
      changes: [{ type: 'Image' }],
      unlisted: 3,
      otherOwners: [],
      unlistedOwners: 3,
    });
  });

  it('does not name a hidden record in an error', async () => {
    const { page: holder } = await publishedPage(app, 'Taken');
    await app.edit(holder, { slug: 'moved' });
    const rival = await app.manager.save(app.manager.create(Page, { title: 'Rival', slug: 'taken' }));
    expect((await app.post(`record/publish?${at(rival)}`)).body.message).toContain(`Page ${holder.id}`);
    hide(holder);
    const { status, body } = await app.post(`record/publish?${at(rival)}`);
    expect([status, body.code, body.message.includes('Page')]).toEqual([409, 'UNIQUE_CONFLICT', false]);
  });

  it.each([
    ['without the header, as a form sends it', { 'x-requested-with': undefined }],
    ['from another site, though CORS allows it', { 'sec-fetch-site': 'cross-site' }],
    ['from a sibling subdomain', { 'sec-fetch-site': 'same-site' }],
    ['from another origin', { origin: 'https://other.example' }],
    ['from an opaque origin', { origin: 'null' }],
  ])('refuses every change %s', (_, headers) => expectRefused(app, changing(), headers));

  it('accepts a change from its own origin', async () => {
    for (const headers of [
      { origin: app.origin },
      { origin: 'https://proxy.example', 'sec-fetch-site': 'same-origin' },
    ]) {
      expect((await app.post('record/publish?type=Page&id=1', {}, headers)).status).toBe(200);
    }
  });

  it('refuses every change in read-only mode, and still reads', async () => {
    const readOnly = await bootAdmin(adapter, { admin: { readOnly: true } });
    await seedPage(readOnly);
    await expectRefused(readOnly, changing());
    expect(await readOnly.get('session')).toMatchObject({ readOnly: true, allowed: [] });
    expect(await readOnly.get('record?type=Page&id=1')).toMatchObject({
      status: { state: 'draft' },
      allowed: [],
    });
  });
});
