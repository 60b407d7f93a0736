import { ref, Scheduler, ScheduleService } from 'nestjs-snapshots';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { Block, Image, Page, seedPage } from '../support/site.js';
import {
  ADAPTERS,
  type Admin,
  at,
  EDITOR_A,
  EDITOR_B,
  link,
  type ManualScheduler,
  publishedPage,
  SCHEDULING,
  startAdmin,
  titles,
} from './support/admin.js';

describe.each(ADAPTERS)('the API on %s', (adapter) => {
  let app: Admin;
  beforeAll(async () => {
    app = await startAdmin(adapter, {
      options: { requestStage: 'live', ...SCHEDULING },
      admin: {
        previewUrl: ({ type, id }, point) => (type === 'Page' ? `/p/${id}/${JSON.stringify(point)}` : null),
      },
    });
  });
  afterAll(() => app.close());

  const caption = async (image: Image, point) =>
    (await app.stages.run(point, () => app.manager.findOneBy(Image, { id: image.id })))?.caption;

  it('offers the content types with owners first', async () => {
    expect(await app.get('session')).toEqual({
      types: ['Page', 'Block', 'Gallery', 'Image'],
      readOnly: false,
      hasSchedules: true,
      hasReviews: true,
      requiredApprovals: 0,
      allowed: ['createRelease', 'release', 'restoreRelease', 'removeRelease', 'batch'],
    });
  });

  it('lists the draft with statuses, though requests read live', async () => {
    await publishedPage(app, 'List one');
    await app.edit((await publishedPage(app, 'List two')).image, { caption: 'Edited' });
    await seedPage(app, 'List three');
    const { items } = await app.get('content/Page?search=LIST');
    expect(items.map(({ title, status }) => [title, status.state])).toEqual([
      ['List three', 'draft'],
      ['List two', 'modified'],
      ['List one', 'published'],
    ]);
    for (const { title, status } of items) {
      expect(titles((await app.get(`content/Page?search=list&state=${status.state}`)).items)).toEqual([
        title,
      ]);
    }
  });

  it('pages a list by cursor, unmoved by a new record', async () => {
    for (const title of ['Paged 1', 'Paged 2', 'Paged 3']) await app.manager.save(Page, { title });
    const first = await app.get('content/Page?search=paged&limit=2');
    await app.manager.save(Page, { title: 'Paged 4' });
    const second = await app.get(`content/Page?search=paged&limit=2&cursor=${first.next}`);
    expect([titles(first.items), titles(second.items), second.next]).toEqual([
      ['Paged 3', 'Paged 2'],
      ['Paged 1'],
      null,
    ]);
  });

  it('searches for text as it is typed, and for an id', async () => {
    const title = `100% 'sure' :search $1 \\`;
    const { id } = await app.manager.save(Page, { title });
    for (const search of ['%', `'sure' :search $1 \\`]) {
      expect(titles((await app.get(`content/Page?search=${encodeURIComponent(search)}`)).items)).toEqual([
        title,
      ]);
    }
    expect(titles((await app.get(`content/Page?search=${id}`)).items)).toContain(title);
  });

  it('gives a record with its ETag, its owners and its preview links', async () => {
    const { page, image } = await publishedPage(app, 'Record');
    const { body, etag } = await app.call('get', `record?${at(page)}`);
    expect(etag).toBe(`"${(await app.publishing.status(page)).etag}"`);
    expect(body).toMatchObject({
      title: 'Record',
      status: { state: 'published', publisher: EDITOR_A },
      preview: { draft: `/p/${page.id}/"draft"`, live: `/p/${page.id}/"live"` },
    });
    expect(titles((await app.get(`record?${at(image)}`)).owners)).toEqual([
      'Record',
      'Record block',
      'Record gallery',
    ]);
  });

  it('gives the timeline, the revisions and the items of a snapshot', async () => {
    const { page, image, first } = await publishedPage(app, 'Timeline');
    await app.edit(image, { caption: 'Later' });
    const { items, next } = await app.get(`record/timeline?${at(page)}&limit=1`);
    expect(items).toMatchObject([{ message: 'Saved', author: EDITOR_B, origin: { title: 'Later' } }]);
    expect((await app.get(`record/timeline?${at(page)}&cursor=${next}`)).items).toMatchObject([
      { id: first, message: 'Published', previewUrl: `/p/${page.id}/{"snapshot":"${first}"}` },
      { effect: { kind: 'edit' } },
    ]);
    expect((await app.get(`record/timeline?${at(page)}&author=a`)).items).toMatchObject([{ id: first }]);
    expect((await app.get(`record/revisions?${at(image)}`)).items).toMatchObject([
      { version: 2, values: [{ property: 'caption', value: 'Later' }] },
      { version: 1, values: [{ property: 'caption', value: 'Timeline image' }] },
    ]);
    expect((await app.get(`snapshots/${first}/items`)).items).toHaveLength(4);
  });

  it('gives the same answer with complete or display in the query', async () => {
    const { page, image } = await publishedPage(app, 'One form');
    await app.edit(image, { caption: 'Later' });
    for (const [path, name] of [
      ['timeline', 'complete'],
      ['diff', 'display'],
      ['content', 'display'],
    ]) {
      const address = `record/${path}?${at(page)}`;
      expect(await app.get(`${address}&${name}=true`)).toEqual(await app.get(address));
    }
  });

  it('gives the log of the site, by each filter', async () => {
    const { image, gallery } = await publishedPage(app, 'Logged');
    const context = { reason: 'Logged' };
    await app.authors.run(null, () => app.edit(image, { caption: 'Logged photo' }), { context });
    const [entry] = (await app.get('log?limit=1')).items;
    expect(entry).toMatchObject({
      subject: { type: 'Image' },
      properties: ['caption'],
      author: { id: 'b' },
      context,
    });

    const time = `from=${entry.createdAt}&to=${entry.createdAt}`;
    for (const filter of [
      `${at(image)}&author=b`,
      `context=${JSON.stringify(context)}`,
      `${time}&type=Image&author=b`,
    ])
      expect((await app.get(`log?${filter}`)).items).toEqual([entry]);
    expect((await app.get(`log?${at(gallery)}&property=images`)).items).toMatchObject([
      { action: 'PUBLISHED', target: { type: 'Image', id: String(image.id) } },
      { action: 'ADDED', target: { type: 'Image', id: String(image.id) } },
    ]);
    for (const [query, field] of [
      ['id=1', 'type'],
      ['type=Nothing', 'type'],
      ['context={', 'context'],
    ])
      expect(await app.call('get', `log?${query}`)).toMatchObject({ status: 400, body: { field } });
  });

  it('pins a snapshot', async () => {
    const { first } = await publishedPage(app, 'Pin');
    await app.post(`snapshots/${first}/pin`, { pinned: true });
    expect((await app.history.snapshot(first)).pinned).toBe(true);
  });

  it('gives pending changes as a tree with words, and who made them', async () => {
    const { page, image, first } = await publishedPage(app, 'Diff');
    await app.edit(image, { caption: 'Diff photo' });
    const diff = await app.get(`record/diff?${at(page)}`);
    expect(diff.root.children[0].children[0].children[0].fields[0].words).toEqual([
      { text: 'Diff ', change: 'unchanged' },
      { text: 'image', change: 'removed' },
      { text: 'photo', change: 'added' },
    ]);
    expect((await app.get(`record/diff?${at(page)}&from=snapshot:${first}&to=live`)).isEmpty).toBe(true);
    expect((await app.get(`record/activity?${at(page)}`)).items).toMatchObject([
      { action: 'MODIFIED', subject: { title: 'Diff photo' }, author: EDITOR_B },
    ]);
  });

  it('gives the content at a snapshot and at a time', async () => {
    const { page, image, first } = await publishedPage(app, 'Content');
    await app.edit(image, { caption: 'New' });
    const [{ now }] = await app.sql('SELECT now()');
    for (const point of [`snapshot:${first}`, `live:${now.toISOString()}`]) {
      const { root } = await app.get(`record/content?${at(page)}&point=${point}`);
      expect(root.children[0].children[0].children[0].values).toEqual([
        { property: 'caption', value: 'Content image', display: { format: null }, canRestore: true },
      ]);
    }
  });

  it('publishes, rolls back, discards and unpublishes, as the author of the request', async () => {
    const { page, image, first } = await publishedPage(app, 'Cycle');
    await app.edit(image, { caption: 'Second' });
    const published = await app.post(`record/publish?${at(page)}`, { message: 'Go' });
    expect(await app.history.snapshot(published.body.snapshot)).toMatchObject({
      message: 'Go',
      author: EDITOR_A,
    });
    expect(await caption(image, 'live')).toBe('Second');
    await app.post(`record/rollback?${at(page)}`, { point: `snapshot:${first}` });
    expect(await caption(image, 'draft')).toBe('Cycle image');
    await app.post(`record/discard?${at(page)}`);
    expect(await caption(image, 'draft')).toBe('Second');
    await app.post(`record/unpublish?${at(page)}`);
    expect(await caption(image, 'live')).toBeUndefined();
  });

  it('refuses each action with a stale If-Match, and answers with the next ETag', async () => {
    const { page, image, first } = await publishedPage(app, 'Stale');
    const { etag } = await app.call('get', `record?${at(page)}`);
    await app.edit(image, { caption: 'Theirs' });
    for (const [path, body] of Object.entries({
      publish: {},
      unpublish: {},
      discard: {},
      restore: {},
      rollback: { point: `snapshot:${first}` },
      plan: { action: 'publish' },
      schedules: { action: 'unpublish', at: '2999-01-01T00:00:00Z' },
    })) {
      const answer = await app.post(`record/${path}?${at(page)}`, body, { 'if-match': etag });
      expect([path, answer.status, answer.body.code]).toEqual([path, 412, 'CONFLICT']);
    }
    const planned = await app.post(`record/plan?${at(page)}`, { action: 'discard' });
    const discarded = await app.post(`record/discard?${at(page)}`, {}, { 'if-match': planned.etag });
    expect((await app.post(`record/unpublish?${at(page)}`, {}, { 'if-match': discarded.etag })).status).toBe(
      200,
    );
  });

  it('plans without changing anything, and names the other pages that share a change', async () => {
    const { page, image, first } = await publishedPage(app, 'Plan');
    const other = await seedPage(app, 'Sharer');
    await link(app, other.gallery, image);
    await app.publishing.publish(other.page);
    await app.edit(image, { caption: 'Shared' });
    const before = await app.publishing.status(page);
    for (const body of [
      { action: 'publish' },
      { action: 'discard' },
      { action: 'rollback', point: `snapshot:${first}` },
    ]) {
      const plan = (await app.post(`record/plan?${at(page)}`, body)).body;
      expect(plan.changes).toMatchObject([{ type: 'Image', id: String(image.id), action: 'MODIFIED' }]);
      expect(titles(plan.otherOwners)).toEqual(['Sharer', 'Sharer block', 'Sharer gallery']);
    }
    for (const action of ['publish', 'discard']) {
      const { otherOwners } = (await app.post(`record/plan?${at(image)}`, { action })).body;
      expect(titles(otherOwners).slice(0, 2)).toEqual(['Plan', 'Sharer']);
    }
    const { changes } = (await app.post(`record/plan?${at(page)}`, { action: 'unpublish' })).body;
    expect(titles(changes).sort()).toEqual(['Plan', 'Plan block', 'Plan gallery']);
    expect(await app.publishing.status(page)).toEqual(before);
  });

  it('names the page that a moved block leaves, and not one that only shares a newly linked image', async () => {
    const [from, to, lender] = [
      await publishedPage(app, 'From'),
      await publishedPage(app, 'To'),
      await publishedPage(app, 'Lender'),
    ];
    await app.manager.update(Block, from.block.id, { pageId: to.page.id });
    await link(app, to.gallery, lender.image);
    expect(
      titles((await app.post(`record/plan?${at(to.page)}`, { action: 'publish' })).body.otherOwners),
    ).toEqual(['From']);
  });

  it('lists a deleted record, and restores it', async () => {
    const { page } = await publishedPage(app, 'Gone');
    await app.manager.delete(Page, page.id);
    expect((await app.get('content/Page/deleted?search=gone')).items).toMatchObject([
      { title: 'Gone', isLive: true },
    ]);
    expect((await app.get('content/Page/deleted?search=other')).items).toEqual([]);
    expect(await app.get(`record?${at(page)}`)).toMatchObject({
      title: 'Gone',
      status: { state: 'deleted' },
    });
    await app.post(`record/restore?${at(page)}`);
    expect((await app.publishing.status(ref(Page, page.id))).state).toBe('published');
  });

  it('creates, browses, compares, releases, restores and removes a release', async () => {
    const { page, image } = await publishedPage(app, 'Launch');
    const created = await app.post('releases', { number: '1.0.0', message: 'First' });
    expect(created.body).toMatchObject({ number: '1.0.0', from: 'live', author: EDITOR_A, releasedAt: null });
    expect((await app.post('releases', { number: '1.0.0' })).body.code).toBe('DUPLICATE_RELEASE');
    await app.edit(image, { caption: 'After' });
    await app.publishing.publish(page);

    expect((await app.get('next-numbers')).minor).toBe('1.1.0');
    expect(titles((await app.get('content/Image?point=release:1.0.0&search=launch')).items)).toEqual([
      'Launch image',
    ]);
    expect((await app.get('changes?from=release:1.0.0&to=live')).items).toMatchObject([
      { title: 'After', properties: ['caption'] },
    ]);
    await app.post('releases/1.0.0/release');
    expect((await app.get('releases')).items).toMatchObject([{ releasedAt: expect.any(String) }]);
    expect((await app.post('releases/1.0.0/plan', { to: 'live' })).body.changes).toHaveLength(1);
    expect(await caption(image, 'live')).toBe('After');
    await app.post('releases/1.0.0/restore', { to: 'live' });
    expect(await caption(image, 'live')).toBe('Launch image');
    await app.call('delete', 'releases/1.0.0');
    expect(await app.call('get', 'releases/1.0.0')).toMatchObject({
      status: 404,
      body: { code: 'NOT_FOUND' },
    });
  });

  it('schedules, and cancels only through the record that the schedule is for', async () => {
    const { page, image } = await seedPage(app, 'Later');
    const { etag } = await app.publishing.status(page);
    const when = '2999-01-01T09:00:00.000Z';
    const { body } = await app.post(
      `record/schedules?${at(page)}`,
      { action: 'publish', at: when },
      { 'if-match': etag },
    );
    expect(body).toMatchObject({
      runAt: when,
      ifMatch: etag,
      author: EDITOR_A,
      state: 'pending',
      canCancel: true,
    });
    expect((await app.get(`record?${at(page)}`)).schedules).toEqual([body]);
    expect((await app.get('schedules')).items).toEqual([body]);
    expect((await app.call('delete', `record/schedules/${body.id}?${at(image)}`)).status).toBe(404);
    await app.call('delete', `record/schedules/${body.id}?${at(page)}`);
    expect((await app.nest.get(ScheduleService).list()).items).toMatchObject([{ state: 'cancelled' }]);
  });

  it('says that a schedule failed because of an edit, and keeps any other reason for the log', async () => {
    const { page, image } = await seedPage(app, 'Failing');
    const schedules = app.nest.get(ScheduleService);
    const scheduler = app.nest.get<Scheduler, ManualScheduler>(Scheduler);
    const { etag } = await app.publishing.status(page);
    const tied = await schedules.publish(page, { at: new Date(0), ifMatch: etag });
    await app.edit(image, { caption: 'Meanwhile' });
    await scheduler.run(tied.id);
    app.events.once('content.publishing', () => {
      throw new Error('SELECT secret');
    });
    await scheduler.run((await schedules.publish(page, { at: new Date(0) })).id).catch(() => undefined);
    expect((await app.get('schedules?limit=2')).items.map(({ error }) => error)).toEqual([
      "The last attempt failed. The server's log says why.",
      'It was edited after the publish was scheduled, so nothing was published.',
    ]);
  });

  it('describes itself in OpenAPI, with every reference and path parameter resolved', () => {
    const { openapi, paths, components } = app.description;
    expect(openapi).toBe('3.1.0');
    for (const [, name] of JSON.stringify(app.description).matchAll(/#\/components\/schemas\/(\w+)/g)) {
      expect(components.schemas).toHaveProperty(name);
    }
    for (const [path, methods] of Object.entries<Record<string, any>>(paths)) {
      for (const { parameters } of Object.values(methods)) {
        const declared = parameters
          .filter((parameter) => parameter.in === 'path')
          .map(({ name }) => `{${name}}`);
        expect(declared).toEqual(path.match(/{\w+}/g) ?? []);
      }
    }
    expect(paths['/record/rollback'].post.requestBody.content['application/json'].schema.required).toEqual([
      'point',
    ]);
  });
});
