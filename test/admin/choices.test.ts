import type { AdminQuestion } from 'nestjs-snapshots/admin';
import { afterAll, beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { schedules } from '../support/maintenance.js';
import { expectRefusal } from '../support/observations.js';
import { addBlock, outline } from '../support/scenes.js';
import { type Admin, at, bootAdmin, publishedPage, SCHEDULING, startAdmin } from './support/admin.js';

const ACTIONS = ['publishPart', 'publishVersion', 'publishLocale', 'batch', 'sharePreview'] as const;
const FUTURE = '2999-01-01T00:00:00Z';
const previewUrl = ({ type, id }, point) => (type === 'Page' ? `/p/${id}?preview=${point.preview}` : null);

it('refuses each optional action that the option leaves out, whatever authorize says', async () => {
  const app = await bootAdmin('Express', { options: SCHEDULING, admin: { previewUrl, actions: [] } });
  const { page, first } = await publishedPage(app, 'Home');
  const { id } = await app.batches.create({ name: 'Spring' });
  await app.batches.add(id, page);
  await schedules(app).publishBatch(id, { at: new Date(FUTURE) });

  for (const [method, path, body] of [
    ['POST', `record/choice?${at(page)}`, { action: 'publish', point: `snapshot:${first}` }],
    ['POST', `record/choice?${at(page)}`, { action: 'publish', except: [] }],
    ['POST', `record/choice/plan?${at(page)}`, { action: 'discard', locale: 'en' }],
    ['POST', `record/previews?${at(page)}`, {}],
    ['GET', `record/previews?${at(page)}`],
    ['GET', 'batches'],
    ['POST', 'batches', { name: 'Mine' }],
    ['GET', `batches/${id}`],
    ['POST', `batches/${id}/members?${at(page)}`, { action: 'publish' }],
    ['DELETE', `batches/${id}/members?${at(page)}`],
    ['POST', `batches/${id}/publish`, {}],
    ['POST', `batches/${id}/schedules`, { at: FUTURE }],
    ['DELETE', `batches/${id}/schedules/1`],
    ['POST', `batches/${id}/previews`, {}],
    ['DELETE', `batches/${id}`],
  ] as const) {
    const headers = { 'x-requested-with': 'test', ...(body && { 'content-type': 'application/json' }) };
    const { status } = await fetch(`${app.address}/api/${path}`, {
      method,
      headers,
      body: JSON.stringify(body),
    });
    expect([method, path, status]).toEqual([method, path, 403]);
  }
  expect((await app.get(`record?${at(page)}`)).allowed.filter((one) => ACTIONS.includes(one))).toEqual([]);
  expect((await app.get('schedules')).items).toEqual([]);
  expect(Object.keys(app.description.paths).join()).not.toMatch(/batch|choice|preview/);
  const misspelt = { admin: { actions: ['batches'] as never } };
  await expectRefusal(() => bootAdmin('Express', misspelt), 'INVALID_OPTIONS', 'sharePreview');
});

it('works on batches with a pool of one, though authorize queries', async () => {
  const authorize = async () => (await app.sql('SELECT true AS allowed'))[0].allowed;
  const app = await bootAdmin('Express', {
    options: SCHEDULING,
    admin: { authorize },
    typeorm: { poolSize: 1 },
  });
  const { page } = await publishedPage(app, 'Home');
  const [kept, dropped] = [
    await app.batches.create({ name: 'Kept' }),
    await app.batches.create({ name: 'Dropped' }),
  ];
  await app.batches.add(dropped.id, page);

  for (const [method, path, body] of [
    ['post', `${kept.id}/members?${at(page)}`, { action: 'publish' }],
    ['delete', `${kept.id}/members?${at(page)}`],
    ['post', `${kept.id}/members?${at(page)}`, { action: 'unpublish' }],
    ['post', `${kept.id}/submit`, {}],
    ['post', `${kept.id}/plan`],
    ['post', `${kept.id}/publish`, { force: true }],
    ['post', `${dropped.id}/schedules`, { at: FUTURE }],
    ['delete', dropped.id],
  ] as const) {
    expect([path, (await app.call(method, `batches/${path}`, body)).status]).toEqual([path, 200]);
  }
  for (const message of ['First', 'Again'])
    expect((await app.post(`record/reviews?${at(page)}`, { message })).status).toBe(200);
});

describe('by default', () => {
  let app: Admin;
  let rule: (question: AdminQuestion) => boolean;
  beforeAll(async () => {
    rule = () => true;
    const admin = { previewUrl, authorize: (question) => rule(question) };
    app = await startAdmin('Fastify', { options: SCHEDULING, admin });
  });
  beforeEach(() => void (rule = () => true));
  afterAll(() => app.close());

  const deny = (denied: string, of?: { id: number }) => {
    rule = ({ action, record }) =>
      action !== denied ||
      (of !== undefined && (record?.type !== of.constructor.name || record.id !== of.id));
  };

  it('plans and publishes a part, and a version that needs force', async () => {
    const { page, block, first } = await publishedPage(app, 'Part');
    await app.edit(page, { title: 'Edited' });
    const added = await addBlock(app, page, 'added');
    await app.edit(block, { text: 'held' });
    const part = { action: 'publish', except: [{ type: 'Block', id: String(block.id) }] };
    const { body: plan, etag } = await app.post(`record/choice/plan?${at(page)}`, part);
    expect(plan.changes).toMatchObject([
      { title: 'Edited', canHold: false },
      { id: String(added.id), action: 'CREATED', canHold: true },
    ]);
    expect((await app.post(`record/choice?${at(page)}`, part, { 'if-match': etag })).status).toBe(200);
    expect(await outline(app, page, 'live')).toBe('Edited: Part block [Part image], added');

    const version = { action: 'publish', point: `snapshot:${first}` };
    expect((await app.post(`record/choice/plan?${at(page)}`, version)).body.conflicts).toHaveLength(2);
    expect((await app.post(`record/choice?${at(page)}`, version)).body.code).toBe('CONFLICT');
    for (const action of ['publish', 'publishVersion']) {
      deny(action);
      expect((await app.post(`record/choice?${at(page)}`, { ...version, force: true })).status).toBe(403);
    }
    rule = () => true;
    await app.post(`record/choice?${at(page)}`, { ...version, force: true });
    expect(await outline(app, page, 'live')).toBe('Part: Part block [Part image]');
  });

  it('asks about every member of a batch, and refuses a batch that has changed', async () => {
    const [one, two] = [await publishedPage(app, 'One'), await publishedPage(app, 'Two')];
    await app.edit(one.page, { title: 'Pinned' });
    const path = `batches/${(await app.post('batches', { name: 'Spring' })).body.id}`;
    await app.post(`${path}/members?${at(one.page)}`, { action: 'publish' });
    const { etag } = await app.get(path);
    await app.post(`${path}/members?${at(two.page)}`, { action: 'unpublish' });
    expect((await app.post(`${path}/publish`, {}, { 'if-match': etag })).status).toBe(412);

    deny('view', two.page);
    expect(await app.get(path)).toMatchObject({
      memberCount: 2,
      members: [{ isEdited: false }],
      canPublish: false,
    });
    expect(JSON.stringify(await app.post(`${path}/publish`, {}))).toMatch(/a member that you may not see/);
    deny('unpublish');
    expect((await app.post(`${path}/publish`, {})).status).toBe(403);
    expect((await app.post(`${path}/schedules`, { at: FUTURE })).status).toBe(403);

    rule = () => true;
    const schedule = (await app.post(`${path}/schedules`, { at: FUTURE })).body;
    deny('schedule');
    expect((await app.post(`${path}/members?${at(one.block)}`, { action: 'publish' })).status).toBe(403);
    expect((await app.call('delete', `${path}/schedules/${schedule.id}`)).status).toBe(403);

    rule = () => true;
    expect((await app.call('delete', `${path}/schedules/${schedule.id}`)).body.state).toBe('cancelled');
    expect((await app.post(`${path}/publish`, {}, { 'if-match': (await app.get(path)).etag })).status).toBe(
      200,
    );
    expect(await outline(app, one.page, 'live')).toBe('Pinned: One block [One image]');
    expect(await outline(app, two.page, 'live')).toBeNull();
  });

  it('asks to share a record that is added to a batch with a link', async () => {
    const [one, two] = [await publishedPage(app, 'First'), await publishedPage(app, 'Second')];
    const path = `batches/${(await app.post('batches', { name: 'Shared' })).body.id}`;
    expect((await app.post(`${path}/previews`, {})).body.message).toContain('This batch is empty');
    deny('sharePreview', two.page);
    await app.post(`${path}/members?${at(one.page)}`, { action: 'publish' });
    const expired = await app.post(`${path}/previews`, { expiresAt: '2001-01-01T00:00:00Z' });
    expect(expired.body).toMatchObject({ code: 'INVALID_ARGUMENT', field: 'expiresAt' });

    const link = (await app.post(`${path}/previews`, {})).body;
    expect((await app.post(`${path}/members?${at(two.page)}`, { action: 'publish' })).status).toBe(403);
    await app.call('delete', `${path}/previews/${link.id}`);
    expect((await app.post(`${path}/members?${at(two.page)}`, { action: 'publish' })).status).toBe(200);
  });

  it("makes, lists and revokes a record's links, and no other record's", async () => {
    const [{ page, block }, other] = [await publishedPage(app, 'Shared'), await publishedPage(app, 'Other')];
    const { id, url } = (await app.post(`record/previews?${at(page)}`, { expiresAt: FUTURE })).body;
    const point = { preview: url.split('=')[1] };
    expect(await outline(app, page, point)).toMatch(/^Shared/);
    expect((await app.get(`record/previews?${at(page)}`)).items).toMatchObject([{ id, author: { id: 'a' } }]);

    expect((await app.post(`record/previews?${at(block)}`, {})).body.code).toBe('REFUSED');
    expect((await app.get(`record?${at(block)}`)).allowed).not.toContain('sharePreview');
    expect((await app.call('delete', `record/previews/${id}?${at(other.page)}`)).status).toBe(404);
    deny('sharePreview', page);
    expect((await app.call('delete', `record/previews/${id}?${at(page)}`)).status).toBe(403);
    rule = () => true;
    await app.call('delete', `record/previews/${id}?${at(page)}`);
    await expectRefusal(() => outline(app, page, point), 'NOT_FOUND', 'preview link');
  });
});
