import { expect, it } from 'vitest';
import { outline } from '../support/scenes.js';
import { seedPage } from '../support/site.js';
import { at } from './support/admin.js';
import { desk, FUTURE } from './support/desk.js';

const later = { at: new Date(FUTURE) };
const site = (options = {}) => desk({ options: { review: undefined, ...options } });

it('names the schedule in each plan, and lets neither force nor override pass it', async () => {
  const { app, chief, edited } = await desk();
  const { page } = await edited('Home');
  const other = await edited('Other');
  await app.schedules.publish(page, later);
  const { id } = await app.batches.create({ name: 'Now' });
  await app.batches.add(id, page);
  await app.releases.create({ number: '1.0.0', from: 'draft' });
  const records = [other.page, page].map((one) => ({ type: 'Page', id: String(one.id) }));

  for (const [path, body] of [
    [`record/plan?${at(page)}`, { action: 'publish' }],
    ['pending/plan', { records }],
    [`batches/${id}/plan`, {}],
    ['releases/1.0.0/plan', { to: 'live' }],
  ] as const) {
    expect((await chief.post(path, body)).body).toMatchObject({
      hasConflicts: false,
      embargoes: [
        { runAt: FUTURE, subject: { title: 'Home' }, changes: [{ title: 'Edited', properties: ['text'] }] },
      ],
    });
  }
  for (const [path, body] of [
    [`record/publish?${at(page)}`, {}],
    [`record/publish?${at(page)}`, { force: true }],
    [`record/choice?${at(page)}`, { action: 'publish', point: 'release:1.0.0', force: true }],
    ['pending/publish', { records, force: true }],
    [`batches/${id}/publish`, { force: true }],
    ['releases/1.0.0/restore', { to: 'live' }],
  ] as const) {
    expect((await chief.post(path, { ...body, override: 'Why' })).body).toMatchObject({
      code: 'CONFLICT',
      message: expect.stringContaining(`with Page “Home”, at ${FUTURE}`),
    });
  }
  for (const one of [page, other.page]) expect(await outline(app, one, 'live')).not.toContain('Edited');
  expect((await app.batches.get(id)).publishedAt).toBeNull();
});

it('finds an embargo behind more conflicts than a plan lists', async () => {
  const { app, chief, edited } = await site({ limits: { pageSize: 1 } });
  const { page, block, image } = await edited('Home');
  await app.publishing.hotfix(block, { text: 'Fixed' });
  await app.edit(image, { caption: 'Tomorrow' });
  await app.schedules.publish(image, later);
  expect((await chief.post(`record/publish?${at(page)}`, { force: true })).status).toBe(412);
  expect(await outline(app, page, 'live')).toBe('Home: Fixed [Home image]');
});

it('names no batch and no record that the user may not see', async () => {
  const { app, rule, chief, edited } = await site();
  const { page, block } = await edited('Secret page');
  const { id } = await app.batches.create({ name: 'Secret batch' });
  await app.batches.add(id, page);
  const schedule = await app.schedules.publishBatch(id, later);
  const answers = async () => [
    (await chief.post(`record/plan?${at(block)}`, { action: 'publish' })).body.embargoes,
    (await chief.post(`record/publish?${at(block)}`, {})).body.message,
  ];
  expect(await answers()).toMatchObject([
    [{ batch: { name: 'Secret batch' } }],
    expect.stringContaining('batch “Secret batch”'),
  ]);

  rule.allows = ({ action, record }) => action !== 'batch' && record?.type !== 'Page';
  const unnamed = [
    [{ runAt: FUTURE, subject: null, batch: null }],
    expect.stringContaining(`go live at ${FUTURE}`),
  ];
  expect(await answers()).toMatchObject(unnamed);
  await app.schedules.cancel(schedule.id);
  await app.schedules.publish(page, later);
  expect(await answers()).toMatchObject(unnamed);
});

it('tells a page that was taken down from a new one, and lists schedules', async () => {
  const { app, published } = await site();
  await app.publishing.unpublish((await published('Old')).page);
  await app.schedules.publish((await seedPage(app, 'New')).page, later);
  const { items } = await app.get('pending?type=Page');
  expect(Object.fromEntries(items.map(({ title, status }) => [title, status]))).toMatchObject({
    Old: { state: 'draft', unpublishedAt: expect.any(String), schedules: [] },
    New: { state: 'draft', unpublishedAt: null, schedules: [{ action: 'publish', at: FUTURE }] },
  });
});
