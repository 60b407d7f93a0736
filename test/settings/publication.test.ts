import { readFileSync } from 'node:fs';
import { Injectable } from '@nestjs/common';
import { type CopyJob, ref, ReleaseCopier } from 'nestjs-snapshots';
import { expect, it } from 'vitest';
import { Article, ENTITIES } from '../database/dumps/entities.js';
import { type Application, boot, emptyDatabase } from '../support/application.js';
import { doctor, erase, prune, tablesHolding, versionsOf } from '../support/maintenance.js';
import { asAnotherProgram } from '../support/observations.js';
import { loadPage, Page, seedPage } from '../support/site.js';

const PUBLISH_ALL = 'CREATE PUBLICATION capture FOR ALL TABLES';

/** PostgreSQL asks for a replica identity even where no row is deleted. */
async function expectDeletesAllowed({ sql }: Application): Promise<void> {
  const tables = await sql(
    `SELECT format('%I.%I', schemaname, tablename) AS name FROM pg_tables WHERE schemaname LIKE 'snapshots%'`,
  );
  expect(tables.length).toBeGreaterThan(12);
  for (const { name } of tables) await sql(`DELETE FROM ${name} WHERE false`);
}

@Injectable()
class KeylessCopier extends ReleaseCopier {
  override async copy({ tables, manager }: CopyJob): Promise<void> {
    for (const { name, select } of tables) await manager.query(`CREATE TABLE ${name} AS ${select}`);
  }
}

it('publishes, prunes and erases while a publication covers all tables', async () => {
  const url = await emptyDatabase();
  await asAnotherProgram(url, (client) => client.query(PUBLISH_ALL));
  const app = await boot({
    url,
    options: { providers: [{ provide: ReleaseCopier, useClass: KeylessCopier }] },
  });
  const { page, image } = await seedPage(app);
  for (const slug of ['second', 'third']) await app.manager.update(Page, page.id, { slug });
  await app.publishing.publish(page);
  await prune(app, { keepLast: 1 });
  await app.releases.create({ number: '1.0.0', copy: true });
  await app.publishing.unpublish(page);
  await app.manager.delete('Image', image.id);
  await erase(app).record(image);

  expect(await versionsOf(app, page)).toEqual([3]);
  expect(await tablesHolding(app, 'Home image')).toEqual([]);
  expect(await app.stages.run({ release: '1.0.0' }, () => loadPage(app, page.id))).toMatchObject({
    slug: 'third',
  });
  expect(await doctor(app).check()).toEqual([]);
  await expectDeletesAllowed(app);
});

it('upgrades a database of format 1 under a publication, with the tables that are no longer versioned', async () => {
  const url = await emptyDatabase();
  const dump = readFileSync(new URL('../database/dumps/format-1.sql', import.meta.url), 'utf8');
  await asAnotherProgram(url, (client) =>
    client.query(`${dump}
      UPDATE snapshots.content_table SET active = false WHERE table_name = 'setting';
      DROP TABLE public.setting;
      ${PUBLISH_ALL}`),
  );
  const entities = ENTITIES.filter(({ name }) => name !== 'Setting');
  const app = await boot({ url, entities, typeorm: { synchronize: false } });

  await expectDeletesAllowed(app);
  await prune(app, { keepLast: 1 });
  expect(await versionsOf(app, ref(Article, 1))).toContain(2);
});
