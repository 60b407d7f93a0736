import { ref, Versioned } from 'nestjs-snapshots';
import { Column, Entity, PrimaryColumn } from 'typeorm';
import { expect, it } from 'vitest';
import { boot, moduleDatabase } from '../support/application.js';
import { asAnotherProgram, revisionsOf } from '../support/observations.js';
import { seedPage } from '../support/site.js';

it('captures a custom schema under any search_path, and leaves a table of the same name alone', async () => {
  const url = await moduleDatabase();
  const run = (sql: string) => asAnotherProgram(url, (client) => client.query(sql));
  await run('CREATE SCHEMA cms; CREATE TABLE public.page (id integer, title text)');
  const app = await boot({ url, typeorm: { schema: 'cms' } });
  const { page } = await seedPage(app);
  await run(`INSERT INTO public.page VALUES (${page.id}, 'Unrelated')`);
  await run(`SET search_path = ''; UPDATE cms.page SET title = 'Edited'`);

  expect(await revisionsOf(app, page, 'title')).toEqual(['CREATED Home', 'MODIFIED Edited']);
  expect(await app.sql(`SELECT tgname FROM pg_trigger WHERE tgrelid = 'public.page'::regclass`)).toEqual([]);
});

@Entity()
@Versioned()
class Entry {
  @PrimaryColumn('integer') id: number;
  @Column('text') locale: string;
}

it('captures writes to partitions, a moved row once, and a new partition at the next boot', async () => {
  const url = await moduleDatabase();
  await asAnotherProgram(url, (client) =>
    client.query(`CREATE TABLE entry (id integer NOT NULL, locale text NOT NULL) PARTITION BY LIST (locale);
      CREATE TABLE entry_en PARTITION OF entry FOR VALUES IN ('en');
      CREATE TABLE entry_de PARTITION OF entry FOR VALUES IN ('de')`),
  );
  const setup = { url, entities: [Entry], typeorm: { synchronize: false } };
  const app = await boot(setup);
  const locales = (id: number) => revisionsOf(app, ref(Entry, id), 'locale');
  await app.sql(`INSERT INTO entry_en VALUES (1, 'en'), (2, 'en')`);
  await app.sql(`UPDATE entry SET locale = 'de' WHERE id = 1`);
  await app.sql('TRUNCATE entry_en');
  expect(await locales(1)).toEqual(['CREATED en', 'MODIFIED de']);
  expect(await locales(2)).toEqual(['CREATED en', 'DELETED en']);

  await app.sql(
    `CREATE TABLE entry_fr PARTITION OF entry FOR VALUES IN ('fr'); INSERT INTO entry_fr VALUES (3, 'fr')`,
  );
  await boot(setup);
  expect(await locales(3)).toEqual(['CREATED fr']);

  await app.sql('ALTER TABLE entry DETACH PARTITION entry_de');
  await app.sql(`INSERT INTO entry_de VALUES (3, 'de')`);
  await boot(setup);
  expect(await locales(1)).toEqual(['CREATED en', 'MODIFIED de', 'DELETED de']);
  expect(await locales(3)).toEqual(['CREATED fr']);
});
