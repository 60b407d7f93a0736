import { Versioned } from 'nestjs-snapshots';
import type { AdminQuestion } from 'nestjs-snapshots/admin';
import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';
import { afterAll, beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { addBlock, outline } from '../support/scenes.js';
import { Block, Page, SITE } from '../support/site.js';
import {
  type Admin,
  at,
  bootAdmin,
  EDITOR_A,
  EDITOR_B,
  link,
  publishedPage,
  startAdmin,
  titles,
} from './support/admin.js';

@Entity()
@Versioned({ staged: false })
class Banner {
  @PrimaryGeneratedColumn() id: number;
  @Column('text') title: string;
}

let app: Admin;
let rule: (question: AdminQuestion) => boolean = () => true;
beforeAll(async () => {
  // `authorize` needs the pool's one connection, so it cannot be asked inside the transaction of an undo.
  const authorize = async (question) => (await app?.sql('SELECT 1'), rule(question));
  app = await startAdmin('Express', {
    entities: [...SITE, Banner],
    admin: { authorize },
    options: { limits: { pageSize: 5 } },
    typeorm: { poolSize: 1 },
  });
});
beforeEach(() => void (rule = () => true));
afterAll(() => app.close());

const is = (record, other) => record?.type === other.constructor.name && record.id === other.id;
const deny = (denied: string, of?: object) => {
  rule = ({ action, record }) => action !== denied || (of !== undefined && !is(record, of));
};
const onlyPages = ({ action, record }: AdminQuestion) => action === 'view' || record?.type === 'Page';
const newest = async (record) => (await app.get(`record/timeline?${at(record)}`)).items[0];
const script = (id: string, work: () => Promise<unknown>) => app.authors.run({ type: 'Job', id }, work);
/** The statuses of the plan and of the undo. */
const undo = async (query: string) => [
  (await app.post(`undo/plan?${query}`)).status,
  (await app.post(`undo?${query}`)).status,
];

describe('an undo in the draft', () => {
  it('takes back a save, keeps later work, and can be undone', async () => {
    const { page, block } = await publishedPage(app, 'Save');
    await app.edit(page, { title: 'Wrong' });
    const { id } = await newest(page);
    await app.edit(block, { text: 'Later' });

    expect(await undo(`stage=draft&snapshot=${id}`)).toEqual([200, 200]);
    expect(await outline(app, page, 'draft')).toBe('Save: Later [Save image]');
    const entry = await newest(page);
    expect(entry.effect).toMatchObject({ action: 'undo', stage: 'draft' });
    expect(await undo(`stage=draft&snapshot=${entry.id}`)).toEqual([200, 200]);
    expect(await outline(app, page, 'draft')).toBe('Wrong: Later [Save image]');
  });

  it("takes back an entry with no snapshot, in that record's graph alone", async () => {
    const [one, two] = [await publishedPage(app, 'Raw'), await publishedPage(app, 'Beside')];
    await app.sql(`UPDATE block SET text = 'Spoilt' WHERE id = ANY ($1)`, [[one.block.id, two.block.id]]);
    await app.sql(`UPDATE page SET title = 'Spoilt' WHERE id = $1`, [one.page.id]);
    const entry = await newest(one.page);
    expect(entry.effect.kind).toBe('edit');
    await app.edit(one.image, { caption: 'Later' });

    expect(
      await undo(`stage=draft&${at(one.page)}&before=${entry.effect.before}&after=${entry.effect.point}`),
    ).toEqual([200, 200]);
    expect(await outline(app, one.page, 'draft')).toBe('Raw: Raw block [Later]');
    expect(await outline(app, two.page, 'draft')).toBe('Beside: Spoilt [Beside image]');
  });

  it('lists the conflicts, and acts only on the plan that was confirmed', async () => {
    const { page, block, image } = await publishedPage(app, 'Plan');
    await script('plan', async () => {
      await app.manager.update(Page, page.id, { title: 'Scripted' });
      await app.manager.update(Block, block.id, { text: 'Scripted' });
    });
    const query = 'stage=draft&author=plan';
    const first = await app.post(`undo/plan?${query}`);
    await app.edit(block, { text: 'By hand' });
    const skip = { skipConflicts: true };
    expect((await app.post(`undo?${query}`, skip, { 'if-match': first.etag })).status).toBe(412);

    const { body, etag } = await app.post(`undo/plan?${query}`);
    expect(body).toMatchObject({
      changes: [{ type: 'Page' }],
      conflicts: [{ title: 'By hand', properties: ['text'] }],
    });
    expect((await app.post(`undo?${query}`, {}, { 'if-match': etag })).status).toBe(412);

    deny('view', block);
    const hidden = [await app.post(`undo/plan?${query}`), await app.post(`undo?${query}`)];
    expect(hidden[0].body).toMatchObject({ hasConflicts: true, conflicts: [], unlistedConflicts: 1 });
    expect(JSON.stringify(hidden)).not.toContain('By hand');

    await app.edit(image, { caption: 'Unrelated' });
    expect((await app.post(`undo?${query}`, skip, { 'if-match': etag })).body.changeCount).toBe(1);
    expect(await outline(app, page, 'draft')).toBe('Plan: By hand [Unrelated]');
  });

  it('asks about every record, past the size of a page', async () => {
    const pages = await app.manager.save([...'abcdefgh'].map((title) => app.manager.create(Page, { title })));
    await script('many', () =>
      app.manager.update(
        Page,
        pages.map(({ id }) => id),
        { title: 'Spoilt' },
      ),
    );
    for (const page of [pages[0], pages.at(-1)]) {
      for (const action of ['view', 'rollback']) {
        deny(action, page);
        expect(await undo('stage=draft&author=many')).toEqual([403, 403]);
      }
    }
    deny('publish');
    expect((await app.post('undo/plan?stage=draft&author=many')).body.unlisted).toBe(3);
    expect((await app.post('undo?stage=draft&author=many')).body.changeCount).toBe(8);
  });

  it('changes nothing if its filter selects more while authorize decides', async () => {
    const [one, two] = [await publishedPage(app, 'Asked'), await publishedPage(app, 'Not asked')];
    const spoil = ({ page }) => script('race', () => app.manager.update(Page, page.id, { title: 'Spoilt' }));
    await spoil(one);
    rule = (async ({ action }) => (action === 'rollback' && (await spoil(two)), true)) as never;
    expect((await app.post('undo?stage=draft&author=race')).status).toBe(412);
    expect(await app.manager.countBy(Page, { id: one.page.id, title: 'Spoilt' })).toBe(1);
  });

  it('lets an owner stand for its parts, and asks about the record that a link belongs to', async () => {
    const [{ page, block, gallery }, other] = [
      await publishedPage(app, 'Parts'),
      await publishedPage(app, 'Lender'),
    ];
    await script('link', () => link(app, gallery, other.image));
    rule = ({ action, record }) => action === 'view' || is(record, other.image);
    expect(await undo('stage=draft&author=link')).toEqual([403, 403]);
    rule = onlyPages;
    expect(await undo('stage=draft&author=link')).toEqual([200, 200]);

    await script('delete', () => app.manager.delete(Block, block.id));
    rule = (question) => onlyPages(question) && !is(question.record, block);
    expect((await app.post('undo/plan?stage=draft&author=delete')).body).toMatchObject({
      changes: [],
      unlisted: 1,
    });
    expect(await undo('stage=draft&author=delete')).toEqual([200, 200]);
    expect(await outline(app, page, 'draft')).toBe('Parts: Parts block [Parts image]');
  });

  it('needs the right to publish where it reaches live', async () => {
    const banner = await app.manager.save(app.manager.create(Banner, { title: 'Open' }));
    await script('banner', () => app.manager.update(Banner, banner.id, { title: 'Closed' }));
    deny('publish');
    expect(await undo('stage=draft&author=banner')).toEqual([403, 403]);
    rule = () => true;
    expect((await app.post('undo/plan?stage=draft&author=banner')).body.reachesLive).toBe(true);
  });

  it.each([
    ['stage=draft', 'snapshot'],
    ['stage=live&author=a', 'snapshot'],
    ['stage=draft&snapshot=1&author=a', 'author'],
    ['stage=draft&after=draft', 'before'],
    ['snapshot=1', 'stage'],
  ])('refuses %s', async (query, field) => {
    expect((await app.post(`undo?${query}`)).body).toMatchObject({ statusCode: 400, field });
  });
});

describe('an undo on live', () => {
  it('takes back a batch, for a user who may publish and unpublish what changes', async () => {
    const [{ page, block }, gone] = [await publishedPage(app, 'Batch'), await publishedPage(app, 'Gone')];
    await app.edit(page, { title: 'Wrong' });
    await app.manager.delete(Block, block.id);
    await addBlock(app, page, 'new');
    const { id } = await app.batches.create({ name: 'Bad' });
    await app.batches.add(id, page);
    await app.batches.add(id, gone.page, { action: 'unpublish' });
    expect(await app.get(`batches/${id}`)).toMatchObject({ snapshot: null, canUndo: false });
    await app.batches.publish(id);
    const { snapshot, canUndo } = await app.get(`batches/${id}`);
    const query = `stage=live&snapshot=${snapshot}`;
    expect(canUndo).toBe(true);

    for (const [action, record] of [['publish'], ['publish', gone.page], ['view', gone.page]] as const) {
      deny(action, record);
      expect(await undo(query)).toEqual([403, 403]);
    }
    rule = (question) => onlyPages(question) && question.action !== 'rollback';
    expect(await undo(query)).toEqual([200, 200]);
    expect(await outline(app, page, 'live')).toBe('Batch: Batch block [Batch image]');
    expect(await outline(app, gone.page, 'live')).toBe('Gone: Gone block [Gone image]');
    expect(await outline(app, page, 'draft')).toBe('Wrong: new');
    expect((await newest(page)).effect).toMatchObject({ action: 'undo', stage: 'live' });
  });

  it('needs the right to unpublish, to take back a first publish', async () => {
    const { page, first } = await publishedPage(app, 'First');
    deny('unpublish');
    expect(await undo(`stage=live&snapshot=${first}`)).toEqual([403, 403]);
    deny('view', page);
    expect(await undo(`stage=live&snapshot=${first}`)).toEqual([403, 403]);
    deny('publish');
    expect(await undo(`stage=live&snapshot=${first}`)).toEqual([200, 200]);
    expect(await outline(app, page, 'live')).toBeNull();
  });
});

describe('a fix on live', () => {
  it("starts from live's text, says when the draft keeps its own, and is not overwritten unknowingly", async () => {
    const { page, block } = await publishedPage(app, 'Tpyo');
    await app.edit(page, { title: 'Rewrite' });
    const path = `record/hotfix?${at(page)}&property=title`;
    const { value, etag } = await app.get(path);
    expect(value).toBe('Tpyo');
    expect((await app.post(path, { value: 'Typo' }, { 'if-match': etag })).body.keptInDraft).toEqual([
      'title',
    ]);
    expect((await app.post(path, { value: 'Stale' }, { 'if-match': etag })).status).toBe(412);
    expect((await newest(page)).effect.changes).toMatchObject([{ title: 'Typo', author: null }]);
    const ofBlock = await app.post(`record/hotfix?${at(block)}&property=text`, { value: 'Both' });
    expect(ofBlock.body.keptInDraft).toEqual([]);
    expect(await outline(app, page, 'live')).toBe('Typo: Both [Tpyo image]');

    const records = [{ type: 'Page', id: String(page.id) }];
    for (const plan of [
      await app.post(`record/plan?${at(page)}`, { action: 'publish' }),
      await app.post('pending/plan', { records }),
    ]) {
      expect(plan.body.conflicts).toMatchObject([{ type: 'Page', properties: ['title'] }]);
    }
    expect((await app.post('pending/publish', { records })).status).toBe(412);
    expect((await app.post('pending/publish', { records, force: true })).status).toBe(200);
  });

  it('is only for a text of a live record, and for a user who may publish it', async () => {
    const { page, block } = await publishedPage(app, 'Rights');
    const fixable = async (point = 'live') =>
      (await app.get(`record/content?${at(block)}&point=${point}`)).root.values
        .filter(({ canFix }) => canFix)
        .map(({ property }) => property);
    const fix = async (record, property) =>
      (await app.post(`record/hotfix?${at(record)}&property=${property}`, { value: '1' })).status;
    expect([await fixable(), await fixable('draft')]).toEqual([['text'], []]);
    for (const property of ['position', 'pageId', 'page', 'id', 'nothing'])
      expect(await fix(block, property)).toBe(400);
    expect(await fix(await addBlock(app, page, 'new'), 'text')).toBe(409);

    for (const action of ['publish', 'hotfix']) {
      deny(action, block);
      expect([await fixable(), await fix(block, 'text')]).toEqual([[], 403]);
    }
    const off = await bootAdmin('Express', { admin: { actions: ['batch'] } });
    const other = await publishedPage(off, 'Off');
    const { status } = await fetch(`${off.address}/api/record/hotfix?${at(other.page)}&property=title`);
    expect(status).toBe(403);
  });
});

it('names the author of each field in a publish, and holds single fields back', async () => {
  const [{ page, block, gallery }, other] = [
    await publishedPage(app, 'Fields'),
    await publishedPage(app, 'Linked'),
  ];
  const agent = { type: 'Agent', id: 'x', name: 'Agent', onBehalfOf: EDITOR_A };
  await app.authors.run(agent, () => app.manager.update(Page, page.id, { title: 'Mine' }));
  await app.edit(page, { slug: 'theirs' });
  await app.edit(block, { text: 'Theirs' });
  await app.authors.run(EDITOR_B, () => link(app, gallery, other.image));

  const { changes } = (await app.post(`record/plan?${at(page)}`, { action: 'publish', except: [] })).body;
  expect(changes).toMatchObject([
    {
      fields: [
        { property: 'title', author: agent, isOwn: true },
        { property: 'slug', author: EDITOR_B, isOwn: false },
      ],
    },
    { fields: [{ property: 'text', isOwn: false }] },
    { action: 'ADDED', author: EDITOR_B, isOwn: false },
  ]);

  const except = [
    { type: 'Page', id: String(page.id), properties: ['slug'] },
    { type: 'Block', id: String(block.id), properties: ['text'] },
    { type: 'Image', id: String(other.image.id) },
  ];
  expect(
    titles((await app.post(`record/plan?${at(page)}`, { action: 'publish', except })).body.changes),
  ).toEqual(['Mine']);
  await app.post(`record/publish?${at(page)}`, { except });
  expect(await outline(app, page, 'live')).toBe('Mine: Fields block [Fields image]');
  expect((await app.stages.run('live', () => app.manager.findOneBy(Page, { id: page.id }))).slug).toBe(
    'fields',
  );
});
