import { Versioned } from 'nestjs-snapshots';
import {
  ChildEntity,
  Column,
  Entity,
  PrimaryColumn,
  PrimaryGeneratedColumn,
  TableInheritance,
} from 'typeorm';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { Page, SITE } from '../support/site.js';
import { ADAPTERS, type Admin, publishedPage, startAdmin, titles } from './support/admin.js';

@Entity()
@Versioned({ exclude: ['token'] })
class Note {
  @PrimaryColumn('text') id: string;
  @Column('text') title: string;
  @Column('text', { nullable: true }) token: string;
  @Column('text', { nullable: true, select: false }) hash: string;
  @Column('jsonb', { nullable: true }) data: object;
  @Column('bytea', { nullable: true }) file: Buffer;
}

@Entity()
@Versioned()
class Asset {
  @PrimaryColumn('uuid') id: string;
  @Column('text') title: string;
}

@Entity()
@Versioned()
class Ledger {
  @PrimaryColumn('bigint') id: string;
  @Column('text') title: string;
}

@Entity()
@Versioned()
class Phrase {
  @PrimaryColumn('integer') number: number;
  @PrimaryColumn('text') locale: string;
  @Column('text') title: string;
}

@Entity()
@Versioned()
@TableInheritance({ column: { type: 'text', name: 'kind' } })
class Widget {
  @PrimaryGeneratedColumn() id: number;
}

@ChildEntity()
class Clock extends Widget {}

const UUID = '0a1b2c3d-0000-4000-8000-00000000000';
const PAGE = 'type=Page&id=1';
const cursor = (...parts: string[]) => Buffer.from(JSON.stringify(parts)).toString('base64url');

describe.each(ADAPTERS)('input on %s', (adapter) => {
  let app: Admin;
  const asked = new Set<string>();
  beforeAll(async () => {
    app = await startAdmin(adapter, {
      entities: [...SITE, Note, Asset, Ledger, Phrase, Widget, Clock],
      admin: {
        authorize: ({ record }) => asked.add(record?.type) !== null,
        previewUrl: ({ type, id }) => (type === 'Note' ? String(id) : null),
      },
    });
    await publishedPage(app, 'Home');
  });
  afterAll(() => app.close());

  it.each([
    [Note, ['..', '', 'a/b?c#d&e=%', 'é'.repeat(300)].map((id) => ({ id }))],
    [Asset, [{ id: `${UUID}1` }, { id: `${UUID}2` }]],
    [Ledger, [{ id: '9007199254740993' }, { id: '-4' }]],
    [Phrase, ['en', 'de", "x'].map((locale) => ({ number: 7, locale }))],
  ])('lists, pages, opens and publishes records by the ids of %o', async (entity, keys) => {
    const rows = keys.map((key, index) => ({ ...key, title: `Keyed ${index}` }));
    await app.manager.insert(entity, rows);
    const seen: string[] = [];
    for (let next = ''; next !== null;) {
      const page = await app.get(`content/${entity.name}?search=keyed&limit=1${next && `&cursor=${next}`}`);
      const address = new URLSearchParams({ type: entity.name, id: page.items[0].id });
      expect((await app.post(`record/publish?${address}`)).body.changeCount).toBe(1);
      seen.push((await app.get(`record?${address}`)).title);
      next = page.next;
    }
    expect(seen.sort()).toEqual(titles(rows));
  });

  it('shows a subclass by its own name, and asks about it by that of its root', async () => {
    await app.manager.save([new Widget(), new Clock()]);
    expect((await app.get('content/Widget')).items.map(({ type }) => type).sort()).toEqual([
      'Clock',
      'Widget',
    ]);
    const { items } = await app.get('content/Clock');
    expect(items).toMatchObject([{ type: 'Clock' }]);
    await app.get(`record?type=Clock&id=${items[0].id}`);
    expect([asked.has('Widget'), asked.has('Clock')]).toEqual([true, false]);
  });

  it('shows neither an excluded column nor one with select: false', async () => {
    await app.manager.insert(Note, {
      id: 'n',
      title: 'N',
      token: 'secret',
      hash: 'secret',
      data: { a: [1] },
      file: Buffer.alloc(3),
    });
    await app.post('record/publish?type=Note&id=n');
    await app.manager.update(Note, 'n', { hash: 'secret 2', data: { a: [2] } });
    const [content, diff, revisions] = await Promise.all(
      ['content', 'diff', 'revisions'].map((view) => app.get(`record/${view}?type=Note&id=n`)),
    );
    expect(JSON.stringify([content, diff, revisions])).not.toContain('secret');
    expect(content.root.values).toContainEqual(
      expect.objectContaining({ property: 'file', value: '(3 bytes)' }),
    );
    expect(diff.root.fields).toMatchObject([
      { property: 'hash', concealed: true },
      { property: 'data', paths: [{ path: 'a.0', from: 1, to: 2 }] },
    ]);
  });

  it('drops a preview link that would run a script', async () => {
    await app.manager.insert(
      Note,
      [' JavaScript:void(0)', 'https://site.example/a'].map((id) => ({ id, title: 'Link' })),
    );
    const { items } = await app.get('content/Note?search=link');
    expect(items.map(({ previewUrl }) => previewUrl).sort()).toEqual(['https://site.example/a', null]);
  });

  const READS = [
    ...['abc', '', '1.5', '01', '1e3', '1%00', '9'.repeat(40), '1&id=2'].map((id) => [
      'id',
      `record?type=Page&id=${id}`,
    ]),
    ...['7', '["7"]', '[7,"en"]', '["x","en"]', '["7","\\u0000"]', '{'].map((id) => [
      'id',
      `record?type=Phrase&id=${encodeURIComponent(id)}`,
    ]),
    ['id', 'record?type=Page'],
    ['id', 'record?type=Asset&id=nope'],
    ['id', 'record?type=Ledger&id=1x'],
    ...['Nope', 'gallery_images_image', '__proto__', '%00'].map((type) => [
      'type',
      `record?type=${type}&id=1`,
    ]),
    ['type', 'content/Nope'],
    ...[
      'content/Page?',
      'content/Page/deleted?',
      `record/timeline?${PAGE}&`,
      `record/revisions?${PAGE}&`,
      'releases?',
      'schedules?',
      'changes?from=live&to=draft&',
    ].flatMap((list) => [
      ...['junk', '', cursor('1', '2', '3')].map((given) => ['cursor', `${list}cursor=${given}`]),
      ...['0', '-1', 'x', '1001'].map((limit) => ['limit', `${list}limit=${limit}`]),
    ]),
    ['cursor', `content/Page?cursor=${cursor('abc')}`],
    ['cursor', `content/Page?cursor=${cursor('99999999999')}`],
    ['cursor', `content/Asset?cursor=${cursor('abc')}`],
    ['state', 'content/Page?state=odd'],
    ['state', 'content/Page?state=draft&point=live'],
    ['search', 'content/Page?search=%00'],
    ...[
      'now',
      'snapshot:x',
      `snapshot:${'9'.repeat(30)}`,
      'release:x',
      'live:2020-02-30T00:00:00Z',
      'draft:2999-01-01T00:00:00Z',
    ].flatMap((point) => [
      ['point', `record/content?${PAGE}&point=${point}`],
      ['point', `content/Page?point=${point}`],
      ['from', `record/diff?${PAGE}&from=${point}`],
      ['to', `record/activity?${PAGE}&to=${point}`],
      ['to', `changes?from=live&to=${point}`],
    ]),
    ['from', `record/timeline?${PAGE}&from=yesterday`],
    ['snapshot', 'snapshots/x/items'],
    ['number', 'releases/one'],
  ];

  it('answers a bad parameter with a 400 that names it', async () => {
    for (const [field, path] of READS) {
      const { status, body } = await app.call('get', path);
      expect([path, status, body.field, body.message.startsWith(field)]).toEqual([path, 400, field, true]);
    }
  });

  it.each([
    ['serach', 'content/Page?serach=home'],
    ['type', 'content/Page?type=Note'],
    ['local', `record?${PAGE}&local=de`],
    ['limit', 'session?limit=1'],
    ['published', `record/timeline?${PAGE}&published=yes`],
  ])('refuses %s in %s, which the route does not take', async (field, path) => {
    expect((await app.call('get', path)).body).toMatchObject({
      statusCode: 400,
      code: 'INVALID_ARGUMENT',
      field,
    });
  });

  it('tells a bad point from a missing one', async () => {
    const codeOf = async (body: object) => (await app.post(`record/rollback?${PAGE}`, body)).body.code;
    expect([await codeOf({ point: 'now' }), await codeOf({})]).toEqual(['INVALID_POINT', 'INVALID_ARGUMENT']);
  });

  it.each([
    ['dryRun', `record/publish?${PAGE}&dryRun=true`, {}],
    ['records', 'pending/publish', { records: [{ type: 'Page', id: '1', locale: 'de' }] }],
    ['body', `record/publish?${PAGE}`, []],
    ['dryRun', `record/publish?${PAGE}`, { dryRun: true }],
    ['message', `record/publish?${PAGE}`, { message: 5 }],
    ['message', `record/publish?${PAGE}`, { message: 'a\0' }],
    ['message', `record/discard?${PAGE}`, { message: 'a'.repeat(10_001) }],
    ['point', `record/rollback?${PAGE}`, undefined],
    ['point', `record/rollback?${PAGE}`, { point: { snapshot: 1 } }],
    ['point', `record/plan?${PAGE}`, { action: 'rollback' }],
    ['action', `record/plan?${PAGE}`, { action: 'delete' }],
    ['at', `record/schedules?${PAGE}`, { action: 'publish', at: '2999-01-01' }],
    ['pinned', 'snapshots/1/pin', { pinned: 'yes' }],
    ['number', 'releases', { number: 'one' }],
    ['from', 'releases', { number: '1.0.0', from: 'then' }],
    ['to', 'releases/1.0.0/restore', {}],
  ])('answers a bad %s in a body for %s with a 400 that names it', async (field, path, body) => {
    expect(await app.post(path, body)).toMatchObject({
      status: 400,
      body: { field, message: expect.stringContaining(field) },
    });
  });

  it('refuses a body that is not JSON', async () => {
    const path = `record/unpublish?${PAGE}`;
    expect((await app.post(path, '{"message":')).status).toBe(400);
    for (const type of ['text/plain', 'application/x-www-form-urlencoded']) {
      expect(await app.post(path, 'message=a', { 'content-type': type })).toMatchObject({
        status: 400,
        body: { field: 'body' },
      });
    }
    expect((await app.get(`record?${PAGE}`)).status.isLive).toBe(true);
  });

  it('answers for what does not exist with a 404', async () => {
    for (const path of [
      'record?type=Page&id=99999999999',
      `record/diff?${PAGE}&from=snapshot:999999`,
      'snapshots/999999/items',
    ]) {
      expect(await app.call('get', path)).toMatchObject({ status: 404, body: { code: 'NOT_FOUND' } });
    }
  });

  it('refuses to schedule while scheduling is off', async () => {
    const answer = await app.post(`record/schedules?${PAGE}`, {
      action: 'publish',
      at: '2999-01-01T00:00:00Z',
    });
    expect(answer).toMatchObject({ status: 409, body: { code: 'REFUSED' } });
  });

  it('tells nothing of a failure in the database', async () => {
    const failing = vi
      .spyOn(app.history, 'deleted')
      .mockImplementation(() => app.sql('SELECT secret FROM nowhere'));
    const answer = await app.call('get', `content/${Page.name}/deleted`);
    failing.mockRestore();
    expect(answer.body).toEqual({
      statusCode: 500,
      code: 'INTERNAL',
      message: 'The server could not do this. Its log says why.',
      field: null,
    });
  });
});
