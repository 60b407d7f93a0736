import { ref } from 'nestjs-snapshots';
import { describe, expect, it, vi } from 'vitest';
import { type Application, boot } from '../support/application.js';
import { doctor, erase, tablesHolding } from '../support/maintenance.js';
import { expectRefusal, logged } from '../support/observations.js';
import { begin, mark, statesOf, untilWaiting } from '../support/scenes.js';
import { Block, Page } from '../support/site.js';
import { addPages } from '../support/work.js';

const deploy = ({ url }: Application, typeorm = {}) =>
  boot({ url, typeorm: { synchronize: false, ...typeorm } });
const at = (app: Application, point, sql: string) => app.stages.run(point, () => app.sql(sql));

/** Three published pages, in a copied release too. The title of page 3 has a pending edit. */
async function running() {
  const app = await boot();
  await addPages(app, 3);
  await app.publishing.publish([1, 2, 3].map((id) => ref(Page, id)));
  await app.releases.create({ number: '1.0.0', copy: true });
  const point = await mark(app);
  await app.manager.update(Page, 3, { title: 'Pending' });
  return { app, points: ['live', { release: '1.0.0' }, point] };
}

/** It changes when a derived table is made anew or rewritten. */
const filesOf = (app: Application, schemas = 'live|past|release') =>
  app.sql(`SELECT relname, relfilenode FROM pg_class
    WHERE relkind = 'r' AND relnamespace::regnamespace::text ~ '^snapshots_(${schemas})' ORDER BY oid`);

const indexesOn = async (app: Application, column: string) =>
  (
    await app.sql(`SELECT regexp_replace(schemaname, '^snapshots_|_\\d+', '', 'g') AS place FROM pg_indexes
      WHERE schemaname LIKE 'snapshots\\_%' AND indexdef LIKE '%(${column})' ORDER BY 1`)
  ).map(({ place }) => place);

describe('a deployment that makes no table anew', () => {
  it.each([
    ['text', null],
    [`varchar(5) NOT NULL DEFAULT 'a''b'`, "a'b"],
    ['mood', null],
  ])('adds a column of %s, which is then published as any other', async (definition, value) => {
    const { app: old, points } = await running();
    const files = await filesOf(old);
    await old.sql(`CREATE TYPE mood AS ENUM ('calm'); ALTER TABLE page ADD note ${definition}`);
    await old.manager.update(Page, 2, { title: 'Meanwhile' });
    await old.publishing.publish(ref(Page, 2));
    const app = await deploy(old);

    expect(await filesOf(app)).toEqual(files);
    for (const point of points)
      expect(await at(app, point, 'SELECT DISTINCT note FROM page')).toEqual([{ note: value }]);
    await app.sql(`UPDATE page SET note = 'calm', slug = 'one' WHERE id = 1`);
    await old.publishing.publish(ref(Page, 1));
    expect(await at(app, 'live', 'SELECT * FROM page WHERE id = 1')).toEqual([
      { id: 1, title: 'Page 1', slug: 'one', note: 'calm' },
    ]);
    await app.sql(`UPDATE page SET slug = NULL WHERE id = 1; UPDATE page SET slug = 'one' WHERE id = 2`);
    await expectRefusal(() => app.publishing.publish(ref(Page, 2)), 'UNIQUE_CONFLICT', 'slug');
    expect(await doctor(app).check()).toEqual([]);
  });

  it('adds an index and drops it again', async () => {
    const { app: old, points } = await running();
    const files = await filesOf(old);
    await old.sql('CREATE UNIQUE INDEX by_title ON page (title)');
    const app = await deploy(old);
    expect(await indexesOn(app, 'title')).toEqual(['live', 'past', 'release']);
    for (const point of points)
      expect(await at(old, point, `SELECT id FROM page WHERE title = 'Page 3'`)).toEqual([{ id: 3 }]);

    await app.sql(`DROP INDEX by_title; UPDATE page SET title = 'Same'`);
    const next = await deploy(app);
    expect(await indexesOn(next, 'title')).toEqual([]);
    await next.publishing.publish([ref(Page, 1), ref(Page, 2)]);
    expect([await filesOf(next), await doctor(next).check()]).toEqual([files, []]);
  });

  it('adds a column with its index, and drops it, which leaves the past readable and erasable', async () => {
    const { app: old } = await running();
    const files = await filesOf(old);
    await old.sql(`ALTER TABLE page ADD email text DEFAULT 'none'; CREATE INDEX ON page (email)`);
    const app = await deploy(old);
    await app.sql(`UPDATE page SET email = 'a@example.com' WHERE id = 1`);
    const withEmail = await mark(app);

    await app.sql('ALTER TABLE page DROP email');
    const next = await deploy(app);
    await next.sql(`UPDATE page SET title = 'Later'`);
    const titles = (point) => at(next, point, 'SELECT title FROM page WHERE id = 1');
    expect([await titles(withEmail), await titles(await mark(next))]).toEqual([
      [{ title: 'Page 1' }],
      [{ title: 'Later' }],
    ]);
    expect([await filesOf(next), await doctor(next).check()]).toEqual([files, []]);

    await erase(next).field(Page, 'email');
    expect(await tablesHolding(next, 'a@example.com')).toEqual([]);
    expect([await titles(withEmail), await doctor(next).check()]).toEqual([[{ title: 'Page 1' }], []]);
  });

  it('builds the indexes of a large table while it is published to, and warns of one that live cannot have', async () => {
    const old = await boot();
    await old.sql(
      `INSERT INTO block (text, position) SELECT repeat('x', 100), n FROM generate_series(1, 12000) n`,
    );
    await old.releases.create({ number: '1.0.0', from: 'draft' });
    await old.releases.restore('1.0.0', { to: 'live' });
    await old.sql(
      `UPDATE block SET text = id; CREATE INDEX ON block (position); CREATE UNIQUE INDEX ON block (text)`,
    );
    // A concurrent build waits for this transaction, which is older.
    const reader = await begin(old);
    await reader.manager.query('SET TRANSACTION ISOLATION LEVEL REPEATABLE READ; SELECT 1');

    const warnings = logged('warn');
    const booting = Promise.all([deploy(old), deploy(old)]);
    await vi.waitFor(async () => {
      expect(
        await old.sql(`SELECT FROM pg_stat_progress_create_index
        WHERE datname = current_database() AND phase LIKE 'waiting%'`),
      ).toHaveLength(1);
    }, 25_000);
    await old.manager.update(Block, 1, { position: -1 });
    await old.publishing.publish(ref(Block, 1));
    await reader.commit();
    const [app] = await booting;

    expect(await indexesOn(app, '"position"')).toEqual(['live', 'past']);
    expect(await app.sql('SELECT FROM pg_index WHERE NOT indisvalid')).toEqual([]);
    expect(warnings.join()).toContain('Live has no copy of the index');
    expect(await at(app, await mark(app), 'SELECT id FROM block WHERE position = -1')).toEqual([{ id: 1 }]);
  }, 60_000);
});

describe('a publish between a migration and the next boot', () => {
  it.each([
    ['a unique index', 'ALTER TABLE page RENAME slug TO handle', 'Page.slug'],
    ['a foreign key', 'ALTER TABLE block RENAME "galleryId" TO album', 'Block.galleryId'],
  ])('is refused if a column of %s has been renamed', async (_, migration, column) => {
    const { app } = await running();
    await app.sql(`INSERT INTO block (text, "pageId") VALUES ('New', 3); ${migration}`);
    await expectRefusal(() => app.publishing.publish(ref(Page, 3)), 'SCHEMA_DRIFT', column);
    expect(await at(app, 'live', 'SELECT title FROM page WHERE id = 3')).toEqual([{ title: 'Page 3' }]);
  });

  it('waits for no reader of live while its values fit the old length, and cuts none that do not', async () => {
    const { app: first } = await running();
    await first.sql('ALTER TABLE page ALTER title TYPE varchar(10)');
    const app = await deploy(first);
    await app.sql(`ALTER TABLE page ALTER title TYPE varchar(50)`);
    const reader = await begin(app);
    await app.stages.run('live', () => reader.manager.find(Page));
    await app.publishing.publish(ref(Page, 3));
    await reader.commit();

    await app.manager.update(Page, 1, { title: 'Longer than ten' });
    await app.publishing.publish(ref(Page, 1));
    expect(await at(app, 'live', 'SELECT title FROM page WHERE id <> 2 ORDER BY id')).toEqual([
      { title: 'Longer than ten' },
      { title: 'Pending' },
    ]);
  });
});

describe('a deployment beside a long transaction', () => {
  it('lets readers and writers pass while it waits, and says that it waits', async () => {
    const { app: old } = await running();
    await old.sql('ALTER TABLE page ADD note text');
    const reader = await begin(old);
    await old.stages.run('live', () => reader.manager.find(Page));

    const lines = logged('log');
    const booting = deploy(old);
    await vi.waitFor(
      () => expect(lines.join()).toMatch(/Waiting for the transactions that use .*page/),
      10_000,
    );
    await old.manager.update(Page, 1, { title: 'Meanwhile' });
    await old.publishing.publish(ref(Page, 1));
    expect(await at(old, 'live', 'SELECT title FROM page WHERE id = 1')).toEqual([{ title: 'Meanwhile' }]);
    await reader.commit();
    expect(await at(await booting, 'live', 'SELECT note FROM page WHERE id = 1')).toEqual([{ note: null }]);
  });

  it('gives up if the session has a lock_timeout, and changes nothing', async () => {
    const { app: old } = await running();
    await old.sql('ALTER TABLE page ADD note text');
    const reader = await begin(old);
    await old.stages.run('live', () => reader.manager.find(Page));

    await expect(deploy(old, { extra: { options: '-c lock_timeout=300' } })).rejects.toMatchObject({
      code: '55P03',
    });
    await old.publishing.publish(ref(Page, 3));
    expect(await statesOf(old, ref(Page, 3))).toEqual(['published']);
  });

  it.each([
    ['a backfill', `ALTER TABLE page ADD note text; UPDATE page SET note = 'n' || id`, 'note'],
    ['a new type', `ALTER TABLE page ALTER title TYPE varchar(50), ADD note text DEFAULT 'n'`, 'title'],
  ])(
    'builds live beside the old table after %s, and takes in what happens meanwhile',
    async (_, migration, column) => {
      const { app: old } = await running();
      const locators = await filesOf(old, 'past');
      await old.sql(migration);
      const reader = await begin(old);
      await old.stages.run('live', () => reader.manager.find(Page));

      const lines = logged('log');
      const booting = deploy(old);
      await vi.waitFor(() => expect(lines.join()).toMatch(/Building live anew for Page.*Waiting/), 10_000);
      await old.sql(`UPDATE page SET title = 'Meanwhile' WHERE id = 1; DELETE FROM page WHERE id = 2;
      INSERT INTO page (title) VALUES ('New')`);
      await old.publishing.publish([1, 2, 3, 4].map((id) => ref(Page, id)));
      await reader.commit();
      const app = await booting;

      const rows = `SELECT id, title, ${column} AS value FROM page ORDER BY id`;
      expect(await at(app, 'live', rows)).toEqual(await app.sql(rows));
      expect([await filesOf(app, 'past'), await doctor(app).check()]).toEqual([locators, []]);
      expect((await app.publishing.pending()).items).toEqual([]);
    },
  );

  it('gives way to a transaction that has read live and then writes, and starts again', async () => {
    const { app: old } = await running();
    // A value that the old type cannot hold calls for a full rebuild.
    await old.sql(`ALTER TABLE page ALTER id TYPE bigint; INSERT INTO page (id, title) VALUES (5e9, 'Far')`);
    const editor = await begin(old);
    await old.stages.run('live', () => editor.manager.find(Page));

    const lines = logged('log');
    const booting = deploy(old);
    await vi.waitFor(() => expect(lines.join()).toMatch(/anew for Page.*Waiting/), 10_000);
    await editor.manager.update(Page, 1, { title: 'Meanwhile' });
    await editor.commit();
    const app = await booting;
    expect([await statesOf(app, ref(Page, 1)), await doctor(app).check()]).toEqual([['modified'], []]);
  });

  it('gives live the value that a writer puts into a new column just before it', async () => {
    const { app: old } = await running();
    await old.sql('ALTER TABLE page ADD note text');
    const writer = await begin(old);
    await writer.manager.query(`INSERT INTO page (title, note) VALUES ('New', 'given')`);
    await old.publishing.publish(ref(Page, 4), { manager: writer.manager });

    const booting = deploy(old);
    await untilWaiting(old);
    await writer.commit();
    expect(await at(await booting, 'live', 'SELECT note FROM page WHERE id = 4')).toEqual([
      { note: 'given' },
    ]);
  });

  it.each(['CREATE INDEX ON page (title)', 'ALTER TABLE page ALTER slug TYPE varchar(50)'])(
    'has a REPEATABLE READ transaction from before it try again, and not read an empty past: %s',
    async (migration) => {
      const { app: old, points } = await running();
      await old.sql(migration);
      const reader = await begin(old);
      await reader.manager.query('SET TRANSACTION ISOLATION LEVEL REPEATABLE READ; SELECT 1');
      await deploy(old);
      await expect(old.stages.run(points[2] as never, () => reader.manager.find(Page))).rejects.toMatchObject(
        {
          code: '40001',
        },
      );
    },
  );
});
