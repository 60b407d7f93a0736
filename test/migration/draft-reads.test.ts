import { expect, it } from 'vitest';
import { type Application, boot } from '../support/application.js';
import { Block, Page, seedPage } from '../support/site.js';
import { type Change, migrator } from './migrator.js';

const TITLE = '(SELECT title FROM page WHERE page.id = block."pageId")';
const READERS = `CREATE VIEW titles AS SELECT id, title FROM page;
  CREATE FUNCTION title_of(integer) RETURNS text LANGUAGE plpgsql AS $$
    DECLARE title text; BEGIN EXECUTE 'SELECT title FROM pa' || 'ge WHERE id = $1' INTO title USING $1; RETURN title; END $$`;

async function site() {
  const app = await boot();
  const { page, block } = await seedPage(app, 'public');
  await app.publishing.publish(page);
  await app.sql(READERS);
  return { app, page, block };
}

const textsOnLive = async (app: Application) =>
  (await app.stages.run('live', () => app.manager.find(Block))).map(({ text }) => text);
const run = async (app: Application, change: Change) => (await migrator(app.url, change)).up();
const trigger = (value: string) => `CREATE FUNCTION copy() RETURNS trigger LANGUAGE plpgsql
    AS $$ BEGIN NEW.text := ${value}; RETURN NEW; END $$;
  CREATE TRIGGER copy BEFORE UPDATE ON block FOR EACH ROW EXECUTE FUNCTION copy()`;

it.each<[string, Change]>([
  ['a subquery', (m) => m.transform('block', { text: TITLE })],
  ['a view', (m) => m.transform('block', { text: '(SELECT title FROM titles WHERE id = "pageId")' })],
  ['a backfill', (m) => m.addColumn('block', 'heading', { type: 'text', backfill: TITLE })],
  ['a default', (m) => m.addColumn('block', 'heading', { type: 'text', default: 'title_of(1)' })],
  [
    'a function in using',
    (m) => m.changeType('block', 'text', { type: 'text', using: 'title_of("pageId")' }),
  ],
  [
    'a trigger',
    (m) => m.sql(trigger('title_of(NEW."pageId")')).transform('block', { position: 'position + 1' }),
  ],
])('refuses to put a pending change of another record on live through %s', async (_, change) => {
  const { app, page } = await site();
  await app.manager.update(Page, page.id, { title: 'DRAFT' });
  await expect(run(app, change)).rejects.toMatchObject({
    code: 'INVALID_ARGUMENT',
    details: { records: [{ type: 'Page', id: String(page.id) }] },
  });
  expect(await textsOnLive(app)).toEqual(['public block']);
});

it("refuses to give a release today's value of another record", async () => {
  const { app, page } = await site();
  await app.releases.create({ number: '1.0.0' });
  await app.manager.update(Page, page.id, { title: 'Later' });
  await app.publishing.publish(page);
  await expect(run(app, (m) => m.transform('block', { text: TITLE }))).rejects.toThrow('Page 1');

  await run(app, (m) => m.sql(`UPDATE block SET text = ${TITLE}`));
  expect(await textsOnLive(app)).toEqual(['public block']);
  await app.publishing.publish(page);
  expect(await textsOnLive(app)).toEqual(['Later']);
});

it('lets an expression read records that are the same at every point', async () => {
  const { app, block } = await site();
  await app.manager.update(Block, block.id, { text: 'DRAFT' });
  await run(app, (m) => m.transform('block', { text: `${TITLE} || length(text)` }));
  expect(await textsOnLive(app)).toEqual(['public12']);
});

it("keeps off live what a trigger makes of the record's own pending change", async () => {
  const { app, block } = await site();
  await app.manager.update(Block, block.id, { position: 77 });
  await app.sql(trigger('NEW.position'));
  await run(app, (m) => m.transform('block', { text: 'upper(text)' }));
  expect(await textsOnLive(app)).toEqual(['PUBLIC BLOCK']);
});
