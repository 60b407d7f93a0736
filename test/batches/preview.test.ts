import { Controller, Get, Header, Res } from '@nestjs/common';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { fromPreview, Owns, ref, Stage, Versioned } from 'nestjs-snapshots';
import { Column, Entity, EntityManager, ManyToOne, PrimaryColumn } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { boot, statementsOf } from '../support/application.js';
import { prune, tablesHolding, versionsOf } from '../support/maintenance.js';
import { expectRefusal, logged } from '../support/observations.js';
import {
  addBlock,
  begin,
  draftPage,
  mark,
  outline,
  publishedPage,
  shareApplication,
} from '../support/scenes.js';
import { Block, Page } from '../support/site.js';

const linkTo = async (app, target, options?) => ({
  preview: (await app.previews.create(target, options)).token,
});

describe.each([{}, { preparedReads: true }])('a preview, with %j', (options) => {
  const app = shareApplication({ options, typeorm: { cache: true } });
  const retitle = (page, title: string) => app.manager.update(Page, page.id, { title });

  it("follows one record's draft over live, and shows no other draft", async () => {
    const [{ page }, other, fresh] = [
      await publishedPage(app),
      await publishedPage(app),
      await draftPage(app),
    ];
    const point = await linkTo(app, { record: page });
    await retitle(other.page, 'other draft');
    const cached = () => app.manager.findOne(Page, { where: { id: page.id }, cache: 60_000 });

    for (const title of ['one', 'two']) {
      await retitle(page, title);
      expect((await app.stages.run(point, cached)).title).toBe(title);
      expect((await app.stages.run('live', cached)).title).toBe('page');
    }
    expect(await outline(app, other.page, point)).toBe('page: block [image]');
    expect(await outline(app, fresh.page, point)).toBeNull();
    await app.publishing.publish(other.page);
    expect(await outline(app, other.page, point)).toBe('other draft: block [image]');
  });

  it('keeps a pinned state while live moves under it, also for counts and raw SQL', async () => {
    const { page, block } = await publishedPage(app);
    await addBlock(app, page, 'added');
    await addBlock(app, page, 'added too', 2);
    await app.manager.delete(Block, block.id);
    const point = await linkTo(app, { record: page, from: await mark(app) });
    await addBlock(app, page, 'later', 3);
    const count = async () => [
      await app.manager.countBy(Block, { pageId: page.id }),
      (await app.sql(`SELECT FROM ${app.stages.tableName(Block)} b WHERE b."pageId" = $1`, [page.id])).length,
    ];

    expect(await app.stages.run(point, count)).toEqual([2, 2]);
    await app.publishing.publish(page);
    expect(await outline(app, page, point)).toBe('page: added, added too');
  });

  it('writes nothing and locks nothing, and refuses a write without naming its token', async () => {
    const { page, block } = await publishedPage(app);
    await retitle(page, 'new');
    const point = await linkTo(app, { record: page });
    const { manager } = await begin(app);
    const locking = { where: { id: block.id }, lock: { mode: 'pessimistic_write' } } as const;
    const read = async () => [
      await manager.findOneBy(Page, { id: page.id }),
      await manager.findOne(Block, locking),
    ];

    expect(await app.stages.run(point, read, { manager })).toMatchObject([
      { title: 'new' },
      { text: 'block' },
    ]);
    expect(await manager.query('SELECT pg_current_xact_id_if_assigned() AS id')).toEqual([{ id: null }]);
    await manager.query('SET TRANSACTION READ ONLY');
    await app.stages.run(point, () => manager.count(Page), { manager });

    const error = await app.stages.run(point, () => retitle(page, 'no')).catch((thrown) => thrown);
    expect(error).toMatchObject({ code: 'READ_ONLY_STAGE', message: expect.stringContaining('a preview') });
    expect(JSON.stringify([error, error.stack])).not.toContain(point.preview);
  });
});

it('has a token that is neither stored nor sent, and ends when it expires or is revoked', async () => {
  const app = await boot();
  const other = await boot({ url: app.url });
  const { page } = await publishedPage(app);
  const parameters = [];
  app.dataSource.subscribers.push({
    beforeQuery: (event) => void parameters.push(event.query, event.parameters),
  });
  await app.manager.update(Page, page.id, { title: 'pinned' });
  const { id, token, expiresAt } = await app.previews.create({ record: page, from: await mark(app) });
  await app.manager.update(Page, page.id, { title: 'later' });
  await prune(app, { keepLast: 1, includePending: true });

  for (const instance of [app, other])
    expect(await outline(instance, page, { preview: token })).toBe('pinned: block [image]');
  expect(token).toMatch(/^[\w-]{43}$/);
  expect(Math.round((expiresAt.getTime() - Date.now()) / 86_400_000)).toBe(7);
  expect(JSON.stringify(parameters)).not.toContain(token);
  expect(await tablesHolding(app, token)).toEqual([]);

  await app.previews.revoke(id);
  await app.previews.revoke(id);
  const expired = await linkTo(app, { record: page }, { expiresAt: new Date(Date.now() - 1) });
  for (const preview of [token, expired.preview, 'guess', '', undefined])
    await expectRefusal(
      () => outline(other, page, { preview }),
      'NOT_FOUND',
      /^This preview link is unknown/,
    );
  await expectRefusal(
    () => app.previews.revoke(token),
    'NOT_FOUND',
    /^That is not the id of a preview\. [\w (),]+\.$/,
  );

  const kept = await versionsOf(app, page);
  await prune(app, { keepLast: 1, includePending: true });
  expect(await versionsOf(app, page)).toHaveLength(kept.length - 1);
});

it('follows the members of a batch, with one more statement', async () => {
  const app = await boot();
  const [{ page }, second] = [await publishedPage(app), await draftPage(app)];
  await addBlock(app, page, 'added');
  const { id } = await app.batches.create({ name: 'Spring' });
  const point = await linkTo(app, { batch: id });
  await app.batches.add(id, page);
  expect(await outline(app, second.page, point)).toBeNull();
  await app.batches.add(id, second.page);
  expect(await outline(app, second.page, point)).toBe('page: block [image]');

  const own = (await statementsOf(app, () => outline(app, page, point))).filter((sql) => !/"Page"/.test(sql));
  expect(own.filter((sql) => !sql.includes('describe'))).toHaveLength(1);
  await app.batches.discard(id);
  await expectRefusal(() => outline(app, page, point), 'NOT_FOUND', 'preview link');
});

it('takes any key as text, has the unstaged values of now, and follows an owner that is always live', async () => {
  @Entity()
  @Versioned({ unstaged: ['views'] })
  class Poster {
    @PrimaryColumn('text') name: string;
    @Column('integer', { default: 0 }) views: number;
  }
  @Entity()
  @Versioned({ staged: false })
  class Wall {
    @PrimaryColumn('integer') id: number;
    @Owns() @ManyToOne(() => Poster) poster: Poster;
  }
  @Entity()
  @Versioned()
  class Show {
    @PrimaryColumn('integer') id: number;
    @Owns() @ManyToOne(() => Poster) poster: Poster;
  }
  const app = await boot({ entities: [Poster, Wall, Show] });
  const [old, odd] = ['old', `it's "$1" :name \\ /* IN (1) ż😀`];
  await app.manager.insert(Poster, [{ name: old }, { name: odd }]);
  await app.manager.insert(Show, { id: 1, poster: { name: old } });
  await app.publishing.publish(ref(Show, 1));
  await app.manager.update(Show, 1, { poster: { name: odd } });
  const point = await linkTo(app, { record: ref(Show, 1), from: await mark(app) });
  await app.manager.increment(Poster, { name: odd }, 'views', 3);
  const posters = () =>
    app.stages.run(point, () =>
      app.manager
        .createQueryBuilder()
        .from(`(SELECT * FROM ${app.stages.tableName(Poster)} p)`, 'poster')
        .where('name <> :name', { name: '' })
        .orderBy('views')
        .getRawMany(),
    );

  expect(await posters()).toEqual([{ name: odd, views: 3 }]);
  await app.manager.insert(Wall, { id: 1, poster: { name: old } });
  expect((await posters()).map(({ name }) => name)).toEqual([old, odd]);
});

@Controller()
@Stage(fromPreview({ query: 'preview' }))
class SiteController {
  constructor(private readonly manager: EntityManager) {}

  @Get('titles')
  @Header('Cache-Control', 'public, max-age=600')
  @Header('CDN-Cache-Control', 'max-age=600')
  @Header('X-Accel-Expires', '600')
  async titles() {
    return (await this.manager.find(Page)).map(({ title }) => title);
  }

  @Get('by-hand')
  byHand(@Res() response) {
    (response.raw ?? response).writeHead(200, { 'Cache-Control': 'public', 'X-Own': 'kept' }).end();
  }
}

it.each(['Express', 'Fastify'])(
  'is served by fromPreview to no cache and no crawler, on %s',
  async (name) => {
    const adapter = name === 'Fastify' ? new FastifyAdapter({ forceCloseConnections: true }) : undefined;
    const app = await boot({ controllers: [SiteController], adapter });
    await app.nest.listen(0, '127.0.0.1');
    const { page } = await publishedPage(app);
    await app.manager.update(Page, page.id, { title: 'draft' });
    const { token } = await app.previews.create({ record: page });
    const logs = [logged('error'), logged('warn')];
    const get = async (path: string) => {
      const response = await fetch(`${await app.nest.getUrl()}/${path}`);
      return {
        status: response.status,
        text: await response.text(),
        ...Object.fromEntries(response.headers),
      };
    };
    const isPrivate = {
      'cache-control': 'no-store',
      'x-robots-tag': 'noindex',
      'referrer-policy': 'no-referrer',
    };

    expect(await get('titles')).toMatchObject({ text: '["page"]', 'cache-control': 'public, max-age=600' });
    const previewed = await get(`titles?preview=${token}`);
    expect(previewed).toMatchObject({ text: '["draft"]', ...isPrivate });
    expect(previewed).not.toHaveProperty('cdn-cache-control');
    expect(previewed).not.toHaveProperty('x-accel-expires');
    expect(await get(`by-hand?preview=${token}`)).toMatchObject({ 'x-own': 'kept', ...isPrivate });
    for (const wrong of [`${token}x`, '', `${token}&preview=${token}`]) {
      const refused = await get(`titles?preview=${wrong}`);
      expect(refused).toMatchObject({ status: 404, ...isPrivate });
      expect(JSON.stringify([refused, logs])).not.toContain(token);
    }
  },
);
