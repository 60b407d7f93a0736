import { Controller, Get } from '@nestjs/common';
import request from 'supertest';
import { EntityManager } from 'typeorm';
import { expect, it } from 'vitest';
import { cliFor } from '../cli/project.js';
import { boot } from '../support/application.js';
import { loginRole } from '../support/login-role.js';
import { asAnotherProgram, expectRefusal } from '../support/observations.js';
import { mark, outline, publishedPage } from '../support/scenes.js';
import { Cart, openShop, OrderLine, Product, SHOP } from '../support/shop.js';
import { Page } from '../support/site.js';

@Controller()
class PublicController {
  constructor(private readonly manager: EntityManager) {}

  @Get('titles')
  async titles() {
    return (await this.manager.find(Page)).map(({ title }) => title);
  }
}

const PUBLIC_SITE = {
  options: { install: 'verify', defaultStage: 'live' },
  typeorm: { synchronize: false },
} as const;

/** Releases 1.0.0 and 1.0.1, a copy, are released. Releases 2.0.0 and 2.0.1, a copy, hold the draft and are not. */
async function openSite() {
  const role = await loginRole();
  const editors = await boot();
  const { page } = await publishedPage(editors);
  await editors.releases.create({ number: '1.0.0' });
  await editors.releases.release('1.0.0');
  const { json } = await cliFor(editors.url)(`install --grant-live ${role.name} --json`);
  expect(json.grantedLive).toEqual([role.name]);

  await editors.releases.create({ number: '1.0.1', copy: true });
  await editors.releases.release('1.0.1');
  await editors.sql("UPDATE page SET title = 'DRAFT'; UPDATE block SET text = 'DRAFT'");
  await editors.releases.create({ number: '2.0.0', from: 'draft' });
  await editors.releases.create({ number: '2.0.1', from: 'draft', copy: true });
  const site = await boot({ ...PUBLIC_SITE, url: role.at(editors.url), controllers: [PublicController] });
  return { editors, site, page };
}

it('a public site boots under the role, and serves live and the released releases', async () => {
  const { editors, site, page } = await openSite();
  expect((await request(site.nest.getHttpServer()).get('/titles')).body).toEqual(['page']);
  for (const point of ['live', { release: '1.0.0' }, { release: '1.0.1' }] as const) {
    expect(await outline(site, page, point)).toBe('page: block [image]');
  }
  expect(await site.sql('SELECT title FROM page')).toEqual([{ title: 'page' }]);
  expect((await site.releases.list()).items.map(({ number }) => number)).toEqual(['1.0.1', '1.0.0']);

  await editors.releases.release('2.0.1');
  expect(await outline(site, page, { release: '2.0.1' })).toBe('DRAFT: DRAFT [image]');

  await editors.releases.create({ number: '3.0.0', with: [{ record: page, from: 'draft' }] });
  await editors.releases.release('3.0.0');
  expect(await outline(site, page, { release: '3.0.0' })).toBe('DRAFT: DRAFT [image]');
});

it('the module gives the role no draft, no past and no unreleased release', async () => {
  const { editors, site, page } = await openSite();
  await expect(outline(site, page, 'draft')).rejects.toThrow('permission denied');
  await expect(outline(site, page, await mark(editors))).rejects.toThrow('permission denied');
  await expect(site.history.revisions(page)).rejects.toThrow(/permission denied.*install --grant/);
  for (const release of ['2.0.0', '2.0.1'])
    await expectRefusal(() => outline(site, page, { release }), 'NOT_FOUND', release);
});

it('PostgreSQL gives the role no draft from any table or view, or from the function for releases', async () => {
  const { editors, site } = await openSite();
  const relations = await editors.sql(`
    SELECT oid::regclass::text AS name FROM pg_class
    WHERE relkind IN ('r', 'v') AND relnamespace::regnamespace::text ~ '^(public|snapshots)'`);
  const [{ cut }] = await editors.sql(
    "SELECT snapshots.release_cut(r) AS cut FROM snapshots.release r WHERE number = '2.0.0'",
  );
  const [{ id }] = await editors.sql("SELECT id FROM snapshots.content_table WHERE type = 'Page'");

  await asAnotherProgram(site.url, async (client) => {
    const readable = [];
    for (const { name } of relations) {
      const result = await client
        .query(`TABLE ${name}`)
        .catch((error) => void expect(error.code).toBe('42501'));
      if (result) readable.push(result.rows);
    }
    expect(JSON.stringify(readable)).toContain('"block"');
    expect(JSON.stringify(readable)).not.toContain('DRAFT');
    await expect(
      client.query(`SELECT * FROM snapshots_past.released_${id}(false, ${cut}, '0/0')`),
    ).rejects.toThrow('may read only live');
  });
});

it('a role that can read the draft already is refused', async () => {
  const role = await loginRole();
  const editors = await boot();
  await editors.sql(`CREATE VIEW titles AS SELECT title FROM page; GRANT SELECT ON titles TO ${role.name}`);
  const { code, json } = await cliFor(editors.url)(`install --grant-live ${role.name} --json`);
  expect([code, json.error.message]).toEqual([1, expect.stringContaining('can read titles')]);
});

it('the site can write what is not versioned, and unstaged columns once it has been granted those', async () => {
  const role = await loginRole();
  const editors = await openShop();
  const tables = editors.dataSource.entityMetadatas.map(({ tableName }) => ({ name: tableName }));
  await editors.sql(`GRANT SELECT (id, views), UPDATE (views, "updatedAt") ON product TO ${role.name}`);
  await editors.sql('SELECT snapshots.grant_live_to($1, $2)', [role.name, JSON.stringify(tables)]);
  const { manager } = await boot({ ...PUBLIC_SITE, url: role.at(editors.url), entities: SHOP });

  await manager.save(Cart, { products: [{ id: 1 }] });
  await manager.save(OrderLine, { variant: { id: 1 } });
  await manager.transaction((own) =>
    own.findOne(Product, { where: { id: 1 }, lock: { mode: 'pessimistic_write' } }),
  );
  await manager.increment(Product, { title: 'public' }, 'views', 5);
  expect(await manager.find(Cart, { relations: { products: true } })).toMatchObject([
    { products: [{ title: 'public', views: 5 }] },
  ]);
});
