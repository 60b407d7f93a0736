import { execFile } from 'node:child_process';
import { mkdtemp, rm, symlink, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { build } from 'esbuild';
import { ref } from 'nestjs-snapshots';
import { expect, it, onTestFinished } from 'vitest';
import { boot, emptyDatabase } from '../support/application.js';
import { expectRefusal } from '../support/observations.js';
import { type Change, migrator, notes, reboot, revisionCount, valuesAt, VERIFY } from './migrator.js';

const text = { type: 'text' };
const note = ref('Note', 1);
const shout: Change = (m) => m.transform('note', { body: 'upper(body)' }, { body: 'lower(body)' });

async function released(setup = notes({ body: text })) {
  const app = await boot(setup);
  await app.manager.insert('Note', { body: 'a' });
  await app.publishing.publish(note);
  await app.releases.create({ number: '1.0.0', copy: true });
  return app;
}

it("runs and reverts through TypeORM's own CLI, whose log leaves out the module's functions", async () => {
  const app = await released();
  const root = (path: string) => fileURLToPath(new URL(`../../${path}`, import.meta.url));
  const typeorm = process.env.TYPEORM_LINE === '0.3' ? 'typeorm-0.3' : 'typeorm';
  const folder = await mkdtemp(join(tmpdir(), 'snapshots-migration-'));
  onTestFinished(() => rm(folder, { recursive: true }));
  await symlink(root('node_modules'), join(folder, 'node_modules'));
  await build({
    entryPoints: [root('lib/index.ts')],
    outfile: join(folder, 'snapshots.mjs'),
    bundle: true,
    format: 'esm',
    packages: 'external',
  });
  await writeFile(
    join(folder, 'data-source.mjs'),
    `import { DataSource } from '${typeorm}';
     import { SnapshotMigration } from './snapshots.mjs';
     class RenameBody1700000000000 extends SnapshotMigration {
       change(m) { m.renameColumn('note', 'body', 'text'); }
     }
     export default new DataSource({ type: 'postgres', url: '${app.url}', migrations: [RenameBody1700000000000] });`,
  );
  const cli = (command: string) =>
    promisify(execFile)(
      process.execPath,
      [root(`node_modules/${typeorm}/cli.js`), command, '-d', 'data-source.mjs'],
      {
        cwd: folder,
        // Colours more than double the output, and the CLI turns them on by itself on a build server.
        env: { ...process.env, NO_COLOR: undefined, FORCE_COLOR: '1' },
      },
    );

  const { stdout } = await cli('migration:run');
  expect(stdout).toContain('RENAME');
  expect(stdout.length).toBeLessThan(50_000);
  expect(await valuesAt(await reboot(app, notes({ text }, VERIFY)), { release: '1.0.0' }, 'text')).toEqual([
    'a',
  ]);
  await cli('migration:revert');
  expect(await valuesAt(app, { release: '1.0.0' }, 'body')).toEqual(['a']);
});

it('finds a custom schema, and tables in the schema of the data source', async () => {
  const url = await emptyDatabase();
  const typeorm = { schema: 'cms' };
  await (await migrator(url, [])).sql('CREATE SCHEMA cms; CREATE TABLE public.note (body text)');
  const app = await released({ ...notes({ body: text }, { schema: 'history' }), url, typeorm });
  const change: Change = (m) =>
    m.transform('note', { body: "'snapshots.' || body" }).renameColumn('cms.note', 'body', 'text');
  await (await migrator(url, change, { typeorm })).up();

  const next = await reboot(app, { ...notes({ text }, { schema: 'history', ...VERIFY }), typeorm });
  expect(await valuesAt(next, { release: '1.0.0' }, 'text')).toEqual(['snapshots.a']);
});

it('asks which of several installations is meant', async () => {
  const app = await released();
  await boot({ url: app.url, entities: [], options: { schema: 'other' } });
  await expect((await migrator(app.url, shout)).up()).rejects.toThrow('several schemas: other, snapshots');
  await (await migrator(app.url, shout, { schema: 'snapshots' })).up();
  expect(await valuesAt(app, 'live', 'body')).toEqual(['A']);
});

it('changes a table that is not versioned, and nothing else', async () => {
  const app = await released();
  await app.sql(`CREATE TABLE visit (path text); INSERT INTO visit VALUES ('/')`);
  const migration = await migrator(app.url, (m) =>
    m.addColumn('visit', 'size', { type: 'integer', backfill: 'length(path)' }).renameTable('visit', 'hit'),
  );
  await migration.up();
  expect(await app.sql('SELECT * FROM hit')).toEqual([{ path: '/', size: 1 }]);
  expect(await revisionCount(app)).toBe(1);
});

it('is undone with the transaction when a later migration fails', async () => {
  const app = await released();
  const migration = await migrator(app.url, [shout, (m) => m.renameColumn('note', 'missing', 'other')]);
  await expect(migration.up()).rejects.toThrow(
    'The table note has no column "missing". Use one of: id, body.',
  );
  for (const point of ['draft', 'live', { release: '1.0.0' }])
    expect(await valuesAt(app, point, 'body')).toEqual(['a']);
});

it('captures what an sql step writes, and what is written after an operation', async () => {
  const app = await released();
  await (await migrator(app.url, (m) => (shout(m), m.sql(`UPDATE note SET body = body || '!'`)))).up();
  expect((await app.history.revisions(note)).items.map(({ data }) => data.body)).toEqual(['A!', 'A']);
});

it('alters a table whose deferred foreign key its own update has touched', async () => {
  const app = await released(notes({ body: text, parent: { type: 'integer', nullable: true } }));
  await app.sql('ALTER TABLE note ADD FOREIGN KEY (parent) REFERENCES note DEFERRABLE INITIALLY DEFERRED');
  await (await migrator(app.url, (m) => m.transform('note', { parent: 'id' }))).up();
  expect(await valuesAt(app, 'live', 'parent')).toEqual([1]);
});

it('leaves nothing for migration:generate after a rename', async () => {
  const app = await released(notes({ body: { type: 'text', unique: true } }));
  await (await migrator(app.url, (m) => m.renameColumn('note', 'body', 'text'))).up();
  const next = await reboot(app, notes({ text: { type: 'text', unique: true } }, VERIFY));
  expect((await next.dataSource.driver.createSchemaBuilder().log()).upQueries).toEqual([]);
});

it('refuses to revert an operation that was given no way back, before it changes anything', async () => {
  const app = await released();
  const migration = await migrator(
    app.url,
    (m) => (m.changeType('note', 'body', { type: 'varchar(9)' }), shout(m)),
  );
  await migration.up();
  await expect(migration.down()).rejects.toThrow(
    'changeType of note.body needs the old type as its last argument',
  );
  expect(await valuesAt(app, 'live', 'body')).toEqual(['A']);
});

it('names what is wrong with a declaration', async () => {
  const url = await emptyDatabase();
  const cases: [Change, string][] = [
    [
      (m) => m.addColumn('note', 'n', { type: 'integer', default: 0 as never }),
      'has 0 for default. Give SQL',
    ],
    [(m) => m.addColumn('note', 'n', { type: 'text', backFill: 'a' } as never), 'no option "backFill"'],
    [(m) => m.renameTable('note', 'cms.memo'), '"cms.memo" cannot be the new name'],
    [(m) => m.dropTable('Note'), 'There is no table "Note"'],
  ];
  for (const [change, message] of cases)
    await expect((await migrator(url, change)).up()).rejects.toThrow(message);
});

it('refuses a database of a newer storage format, and changes nothing', async () => {
  const app = await released();
  await app.sql('INSERT INTO snapshots.migration (number, breaking) VALUES (1000, true)');
  await expectRefusal((await migrator(app.url, shout)).up, 'NEWER_FORMAT', 'Upgrade the package');
  expect(await app.sql('SELECT body FROM note')).toEqual([{ body: 'a' }]);
});
