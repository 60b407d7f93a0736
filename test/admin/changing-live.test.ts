import { Versioned } from 'nestjs-snapshots';
import type { AdminQuestion } from 'nestjs-snapshots/admin';
import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { addBlock, outline } from '../support/scenes.js';
import { Page, seedPage, SITE } from '../support/site.js';
import { at, bootAdmin, publishedPage, titles } from './support/admin.js';

@Entity()
@Versioned({ staged: false })
class Banner {
  @PrimaryGeneratedColumn() id: number;
  @Column('text') title: string;
}

let turn = 0;

/** As encryption with a random IV: each save stores another text. */
@Entity()
@Versioned()
class Contact {
  @PrimaryGeneratedColumn() id: number;
  @Column('text', {
    transformer: { to: (note) => `${turn++}:${note}`, from: (stored) => stored?.split(':')[1] },
  })
  note: string;
}

async function site(options = {}) {
  const rule = { allows: (_question: AdminQuestion) => true };
  const admin = { authorize: (question: AdminQuestion) => rule.allows(question) };
  const app = await bootAdmin('Express', { entities: [...SITE, Banner, Contact], admin, options });
  /** The statuses of the plan and of the restore. */
  const restore = async (to: string) => [
    (await app.post('releases/1.0.0/plan', { to })).status,
    (await app.post('releases/1.0.0/restore', { to })).status,
  ];
  return { app, rule, restore };
}

const addressOf = (record) => ({ type: record.constructor.name, id: String(record.id) });

it('counts each change once in a publish of several records', async () => {
  const { app } = await site();
  const seeded = [
    await publishedPage(app, 'A'),
    await publishedPage(app, 'B'),
    await publishedPage(app, 'C'),
  ];
  for (const { block } of seeded) await app.edit(block, { text: 'Changed' });
  const records = seeded.map(({ page }) => addressOf(page));
  expect((await app.post('pending/plan', { records })).body.changes).toHaveLength(3);
  expect((await app.post('pending/publish', { records })).body).toEqual({ changeCount: 3 });
});

describe('the restore of a release', () => {
  it('is forbidden to live for a user who may not publish, whatever the listeners say', async () => {
    const { app, rule, restore } = await site();
    const { page } = await seedPage(app, 'Draft');
    await app.releases.create({ number: '1.0.0', from: 'draft' });
    rule.allows = ({ action }) => action !== 'publish';
    expect(await restore('live')).toEqual([403, 403]);
    expect(await restore('draft')).toEqual([200, 200]);

    app.events.on('content.publishing', ({ refuse }) => refuse('No.'));
    expect(await restore('live')).toEqual([403, 403]);
    rule.allows = () => true;
    expect(await restore('live')).toEqual([409, 409]);
    expect(await outline(app, page, 'live')).toBeNull();
  });

  it('asks about every record, past the size of a page, and lets an owner stand for its parts', async () => {
    const { app, rule, restore } = await site({ limits: { pageSize: 2 } });
    const seeded = [await seedPage(app, 'A'), await seedPage(app, 'B'), await seedPage(app, 'C')];
    await app.releases.create({ number: '1.0.0', from: 'draft' });
    await app.manager.delete(Page, seeded[0].page.id);
    const onlyPages = ({ action, record }: AdminQuestion) => action !== 'publish' || record.type === 'Page';

    rule.allows = (question) => onlyPages(question) && question.record?.id !== seeded[2].page.id;
    expect(await restore('live')).toEqual([403, 403]);
    rule.allows = onlyPages;
    expect(await restore('live')).toEqual([200, 200]);
  });

  it('asks to unpublish a page that goes, and to publish one that only loses a part', async () => {
    const { app, rule, restore } = await site();
    const { page } = await publishedPage(app, 'Kept');
    await app.releases.create({ number: '1.0.0' });
    rule.allows = ({ action }) => action !== 'unpublish';
    await addBlock(app, page, 'Later');
    await app.publishing.publish(page);
    expect(await restore('live')).toEqual([200, 200]);

    const later = await publishedPage(app, 'Later');
    expect(await restore('live')).toEqual([403, 403]);
    rule.allows = ({ action }) => action !== 'publish';
    expect(await restore('live')).toEqual([200, 200]);
    expect(await outline(app, later.page, 'live')).toBeNull();
  });
});

it('asks to publish for a write to the draft that changes live too', async () => {
  const { app, rule, restore } = await site();
  const banner = await app.manager.save(app.manager.create(Banner, { title: 'Old' }));
  const { page, first } = await publishedPage(app, 'Home');
  await app.releases.create({ number: '1.0.0' });
  await app.edit(banner, { title: 'New' });
  await app.edit(page, { title: 'Edited' });
  rule.allows = ({ action }) => action !== 'publish';

  const back = { point: 'release:1.0.0' };
  expect((await app.post(`record/plan?${at(banner)}`, { action: 'rollback', ...back })).status).toBe(403);
  expect((await app.post(`record/rollback?${at(banner)}`, back)).status).toBe(403);
  expect(await restore('draft')).toEqual([403, 403]);
  expect((await app.post(`record/rollback?${at(page)}`, { point: `snapshot:${first}` })).status).toBe(200);

  await app.manager.delete(Banner, banner.id);
  expect((await app.post(`record/restore?${at(banner)}`)).status).toBe(403);
  rule.allows = () => true;
  expect((await app.post(`record/restore?${at(banner)}`)).status).toBe(200);
});

it('lets nobody take a record off live by publishing a version from before it was there', async () => {
  const { app, rule } = await site();
  await app.releases.create({ number: '1.0.0' });
  const { page } = await publishedPage(app, 'Home');
  rule.allows = ({ action }) => action !== 'unpublish';
  const { status } = await app.post(`record/publish?${at(page)}`, { point: 'release:1.0.0', force: true });
  expect(status).toBeGreaterThanOrEqual(400);
  expect(await outline(app, page, 'live')).not.toBeNull();
});

it('asks about each way of choosing on the plain routes too', async () => {
  const { app, rule } = await site();
  const { page, first } = await publishedPage(app, 'Home');
  for (const [denied, choice] of [
    ['publishVersion', { point: `snapshot:${first}` }],
    ['publishPart', { except: [] }],
    ['publishLocale', { locale: 'en' }],
  ] as const) {
    rule.allows = ({ action }) => action !== denied;
    expect((await app.post(`record/plan?${at(page)}`, { action: 'publish', ...choice })).status).toBe(403);
    expect((await app.post(`record/publish?${at(page)}`, choice)).status).toBe(403);
  }
  expect((await app.post(`record/plan?${at(page)}`, { action: 'discard', point: 'live' })).body.field).toBe(
    'point',
  );
});

it('lists the changes of a publish that would be refused, so that the editor can hold one back', async () => {
  const { app } = await site();
  const { page, block } = await publishedPage(app, 'Home');
  await app.edit(page, { title: 'Fine' });
  await app.edit(block, { text: 'Rude' });
  const { id } = await app.snapshots.createSnapshot(page);
  app.events.on(
    'content.publishing',
    ({ changes, refuse }) => titles(changes).includes('Rude') && refuse('Mind your words.'),
  );
  const plan = (choice: object) => app.post(`record/plan?${at(page)}`, { action: 'publish', ...choice });

  expect((await plan({})).body.code).toBe('REFUSED');
  for (const point of [undefined, `snapshot:${id}`]) {
    const { body } = await plan({ point, except: [] });
    expect(body.refusal).toMatchObject({ code: 'REFUSED', message: expect.stringContaining('Mind') });
    expect(body.changes).toContainEqual(expect.objectContaining({ title: 'Rude', canHold: true }));
  }
  const except = [addressOf(block)];
  const { body, etag } = await plan({ except });
  expect([titles(body.changes), body.refusal]).toEqual([['Fine'], undefined]);
  expect((await app.post(`record/publish?${at(page)}`, { except }, { 'if-match': etag })).status).toBe(200);
});

it('shows what went on and off live in the log', async () => {
  const { app } = await site();
  const { page } = await publishedPage(app, 'Home');
  await app.post(`record/unpublish?${at(page)}`);
  const { items } = await app.get(`log?${at(page)}`);
  expect(items.map(({ action }) => action)).toEqual(['UNPUBLISHED', 'PUBLISHED', 'CREATED']);
  expect((await app.get('log')).items.length).toBeGreaterThan(3);
});

it('marks a field of which only the stored form changed', async () => {
  const { app } = await site();
  const contact = await app.manager.save(app.manager.create(Contact, { note: 'front desk' }));
  await app.publishing.publish(contact);
  await app.edit(contact, { note: 'front desk' });
  expect((await app.get(`record/diff?${at(contact)}`)).root.fields).toMatchObject([
    { isStoredFormOnly: true },
  ]);
});
