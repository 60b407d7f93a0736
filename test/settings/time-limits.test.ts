import { setTimeout as sleep } from 'node:timers/promises';
import { DoctorService, PruneService, ReleaseCopier, SnapshotMigration } from 'nestjs-snapshots';
import type { EntityManager } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { cliFor } from '../cli/project.js';
import { type Application, boot, moduleDatabase } from '../support/application.js';
import { execute } from '../support/database.js';
import { asAnotherProgram, countRows } from '../support/observations.js';
import { publishedPage } from '../support/scenes.js';
import { notes } from '../migration/migrator.js';

const LIMIT_MS = 500;
const SERVER_LIMITS = [
  'statement_timeout',
  'lock_timeout',
  'idle_in_transaction_session_timeout',
  'transaction_timeout',
];

/** Gives each new connection all the limits that the server knows, and returns TypeORM's options for the driver's. */
async function limit(url: string) {
  const known = await execute(
    url,
    `SELECT name FROM pg_settings WHERE name IN ('${SERVER_LIMITS.join("', '")}')`,
  );
  const database = new URL(url).pathname.slice(1);
  await execute(
    url,
    known.map(({ name }) => `ALTER DATABASE ${database} SET ${name} = ${LIMIT_MS}`).join(';'),
  );
  return { synchronize: false, installExtensions: false, poolSize: 1, extra: { query_timeout: LIMIT_MS } };
}

/** Holds a lock until the work has waited for longer than the limits, and then returns the work's result. */
function behind<Result>(url: string, lock: string, work: () => Promise<Result>): Promise<Result> {
  return asAnotherProgram(url, async (client) => {
    await client.query(`SELECT set_config(name, '0', false) FROM pg_settings WHERE name = ANY ($1)`, [
      SERVER_LIMITS,
    ]);
    await client.query(`BEGIN; ${lock}`);
    const result = work();
    let hasEnded = false;
    void result.catch(() => undefined).then(() => (hasEnded = true));
    const waiters =
      'SELECT FROM pg_locks WHERE NOT granted AND pg_backend_pid() = ANY (pg_blocking_pids(pid))';
    while (!hasEnded && (await client.query(waiters)).rowCount === 0) await sleep(10);
    await sleep(LIMIT_MS * 1.5);
    await client.query('COMMIT');
    return result;
  });
}

const settingsOf = (manager: EntityManager) =>
  manager.query(
    `SELECT name, setting FROM pg_settings WHERE name ~ 'timeout|client_min|function_bodies' ORDER BY 1`,
  );

async function expectOwnLimits({ manager, dataSource }: Application): Promise<void> {
  expect(await settingsOf(manager)).toContainEqual({ name: 'statement_timeout', setting: String(LIMIT_MS) });
  const runner = dataSource.createQueryRunner();
  expect((await runner.connect()).connectionParameters.query_timeout).toBe(LIMIT_MS);
  await runner.release();
}

async function limitedSite(setup = {}) {
  const first = await boot();
  await publishedPage(first);
  await first.releases.create({ number: '1.0.0' });
  const typeorm = await limit(first.url);
  return { first, typeorm, app: await boot({ url: first.url, typeorm, ...setup }) };
}

describe('whatever time limits the application has, these end', () => {
  it('a first boot of many rows', async () => {
    const url = await moduleDatabase();
    await execute(
      url,
      `CREATE TABLE note AS SELECT id, md5(id::text) AS text FROM generate_series(1, 30000) id;
      ALTER TABLE note ADD PRIMARY KEY (id)`,
    );
    const app = await boot({ ...notes({ text: { type: 'text' } }), url, typeorm: await limit(url) });

    expect(await app.stages.run('live', () => countRows(app, 'note'))).toBe(30_000);
    await expectOwnLimits(app);
  });

  it.each([
    ['a writer', 'UPDATE page SET title = title'],
    ["another instance's install", `SELECT pg_advisory_xact_lock(hashtextextended('snapshots install', 0))`],
  ])('a boot that waits for %s', async (_, lock) => {
    const { first, typeorm } = await limitedSite();
    await first.sql(`ALTER TABLE page ADD note text DEFAULT 'new'`);
    const app = await behind(first.url, lock, () => boot({ url: first.url, typeorm }));

    expect(await app.stages.run('live', () => app.sql('SELECT note FROM page'))).toEqual([{ note: 'new' }]);
    await expectOwnLimits(app);
  });

  it('a boot that builds an index behind an old transaction', async () => {
    const { first, typeorm } = await limitedSite();
    await first.sql(
      `INSERT INTO page (title) SELECT repeat(md5(n::text), 20) FROM generate_series(1, 5000) n`,
    );
    await first.releases.create({ number: '1.0.1', from: 'draft', copy: true });
    await first.sql('CREATE INDEX ON page (title)');
    const copies = `SELECT indexrelid::regclass::text AS name, indisvalid FROM pg_index
      WHERE pg_get_indexdef(indexrelid) ~ 'snapshots_(live|release).*btree \\(title\\)'`;
    const [{ id }] = await first.sql(`SELECT id FROM snapshots.release WHERE copied`);
    const [{ name }] = await first.sql(
      `SELECT copy_name AS name FROM snapshots.content_table WHERE type = 'Page'`,
    );
    const lock = `LOCK snapshots_release_${id}.${name} IN ROW EXCLUSIVE MODE`;
    await behind(first.url, lock, () => boot({ url: first.url, typeorm }));

    expect((await first.sql(copies)).map(({ indisvalid }) => indisvalid)).toEqual([true, true]);
  });

  it('the doctor and pruning', async () => {
    const { app } = await limitedSite();
    expect(await behind(app.url, 'LOCK page', () => app.nest.get(DoctorService).check())).toEqual([]);
    await behind(app.url, 'LOCK snapshots.commit', () => app.nest.get(PruneService).prune({ keepLast: 1 }));
    await expectOwnLimits(app);
  });

  it('the commands', async () => {
    const { first } = await limitedSite();
    await first.sql('ALTER TABLE page ADD note text');
    for (const command of ['install', 'doctor'])
      expect(await behind(first.url, 'LOCK page', () => cliFor(first.url)(command))).toMatchObject({
        code: 0,
      });
  });

  it('the script of the command sql', async () => {
    const { first } = await limitedSite();
    await first.sql('ALTER TABLE page ADD note text');
    const { json } = await cliFor(first.url)('sql --json');
    const run = () =>
      asAnotherProgram(first.url, (client) => client.query(`${json.sql}; SHOW statement_timeout`));

    expect(((await behind(first.url, 'LOCK page', run)) as any).at(-1).rows).toEqual([
      { statement_timeout: '500ms' },
    ]);
  });

  it("a release's copy, also in the application's transaction", async () => {
    class SlowCopier extends ReleaseCopier {
      async copy(job) {
        await job.manager.query('SELECT pg_sleep($1)', [(LIMIT_MS * 1.2) / 1000]);
        await sleep(LIMIT_MS * 1.2);
        return super.copy(job);
      }
    }
    const { app } = await limitedSite({
      options: { providers: [{ provide: ReleaseCopier, useClass: SlowCopier }] },
    });
    await app.dataSource.transaction(async (manager) => {
      const before = await settingsOf(manager);
      expect((await app.releases.copy('1.0.0', { manager })).copied).toBe(true);
      expect(await settingsOf(manager)).toEqual(before);
    });
    await expectOwnLimits(app);
  });

  it('a SnapshotMigration, after which the next migration has the limits again', async () => {
    const { first, typeorm } = await limitedSite();
    let seen: unknown;
    class Shout1700000000001 extends SnapshotMigration {
      change = (m) => void m.transform('page', { title: 'upper(title)' });
    }
    class Look1700000000002 {
      up = async ({ manager }) => void (seen = await settingsOf(manager));
    }
    const migrations = [Shout1700000000001, Look1700000000002];
    const app = await boot({ url: first.url, typeorm: { ...typeorm, migrations } });
    await behind(app.url, 'LOCK page', () => app.dataSource.runMigrations());

    expect(await app.stages.run('live', () => app.sql('SELECT title FROM page'))).toEqual([
      { title: 'PAGE' },
    ]);
    expect(seen).toEqual(await settingsOf(app.manager));
  });
});
