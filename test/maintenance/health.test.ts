import { Scheduler } from 'nestjs-snapshots';
import { describe, expect, test } from 'vitest';
import { cliFor } from '../cli/project.js';
import { feedOf } from '../feed/support/feed.js';
import { ManualScheduler } from '../scheduling/support/manual-scheduler.js';
import { type Application, boot } from '../support/application.js';
import { loginRole } from '../support/login-role.js';
import { doctor, schedules } from '../support/maintenance.js';
import { asAnotherProgram, logged } from '../support/observations.js';
import { begin, draftPage, publishedPage } from '../support/scenes.js';

const HEALTHY = { isHealthy: true, problems: [] };
const options = () => ({
  scheduling: true,
  providers: [{ provide: Scheduler, useValue: new ManualScheduler() }],
});
const minutesAgo = (minutes: number) => new Date(Date.now() - minutes * 60_000);
const kindsOf = async (app: Application) => (await doctor(app).health()).problems.map(({ kind }) => kind);

/** The application does not see it, and so does not follow it. */
const migrate = ({ url }: Application, sql: string) => asAnotherProgram(url, (client) => client.query(sql));

async function lagBehind(app: Application) {
  logged('error');
  await feedOf(app).subscribe('search', () => Promise.reject(new Error('SECRET')));
  await publishedPage(app);
  await app.sql(`UPDATE snapshots.feed_commit SET committed_at = now() - interval '5 minutes'`);
}

test.each([
  ['ALTER TABLE block DISABLE TRIGGER USER', 'triggers'],
  ['DROP TRIGGER snapshots_capture_update ON page', 'triggers'],
  ['ALTER TABLE snapshots.feed_commit DISABLE TRIGGER seal', 'triggers'],
  ['ALTER TABLE image ADD COLUMN width integer', 'drift'],
  ['DROP SCHEMA snapshots CASCADE', 'drift'],
])('after %s, it has the problem that the doctor finds', async (damage, kind) => {
  const app = await boot();
  expect(await doctor(app).health()).toEqual(HEALTHY);
  await migrate(app, damage);
  expect(await kindsOf(app)).toEqual([kind]);
  expect(await doctor(app).health()).toEqual({ isHealthy: false, problems: await doctor(app).check() });
});

test('a newer version in the database is a problem, not an error', async () => {
  const app = await boot();
  await migrate(app, `UPDATE snapshots.migration SET number = 99, breaking = true WHERE number = 1`);
  expect((await doctor(app).health()).problems).toMatchObject([
    { kind: 'drift', message: expect.stringContaining('Upgrade the package') },
  ]);
});

test('a schedule is overdue a minute after its time, until it has ended', async () => {
  const app = await boot({ options: options() });
  const { page } = await draftPage(app);
  await schedules(app).publish(page, { at: new Date() });
  await schedules(app).prune({ cron: '0 3 * * *', keepLast: 1 });
  expect(await doctor(app).health()).toEqual(HEALTHY);

  const { id } = await schedules(app).publish(page, { at: minutesAgo(2) });
  expect((await doctor(app).health()).problems).toEqual([
    { kind: 'schedules', type: null, count: 1, keys: [id], message: expect.stringContaining('overdue') },
  ]);
  await schedules(app).cancel(id);
  expect(await doctor(app).health()).toEqual(HEALTHY);
});

test('a schedule is not overdue while it waits for a slow poll', async () => {
  const app = await boot({ options: { ...options(), scheduling: { pollSeconds: 600 } } });
  await schedules(app).publish((await draftPage(app)).page, { at: minutesAgo(5) });
  expect(await doctor(app).health()).toEqual(HEALTHY);
});

test('a subscriber lags once an unread change is a minute old, and its error is not quoted', async () => {
  const app = await boot();
  await lagBehind(app);
  await expect.poll(() => app.sql('SELECT error FROM snapshots.subscriber')).toEqual([{ error: 'SECRET' }]);
  const { problems } = await doctor(app).health();
  expect(problems).toMatchObject([
    { kind: 'feed', keys: ['search'], message: expect.stringMatching(/3\d\d seconds/) },
  ]);
  expect(JSON.stringify(problems)).not.toContain('SECRET');

  await app.sql('UPDATE snapshots.feed_commit SET committed_at = now()');
  expect(await doctor(app).health()).toEqual(HEALTHY);
});

describe('it answers', () => {
  test('during a publish', async () => {
    const app = await boot();
    const { page } = await draftPage(app);
    await app.publishing.publish(page, { manager: (await begin(app)).manager });
    expect(await doctor(app).health()).toEqual(HEALTHY);
  });

  test('during a migration, with the problems of the other tables', async () => {
    const app = await boot();
    await migrate(app, 'ALTER TABLE block DISABLE TRIGGER USER');
    await asAnotherProgram(app.url, async (client) => {
      await client.query('BEGIN; ALTER TABLE page ADD COLUMN summary text');
      expect(await kindsOf(app)).toEqual(['triggers']);
    });
  });

  test("while the module's own tables are locked", async () => {
    const app = await boot();
    await asAnotherProgram(app.url, async (client) => {
      await client.query(
        'BEGIN; LOCK TABLE snapshots.installation, snapshots.schedule, snapshots.subscriber',
      );
      expect(await doctor(app).health()).toEqual(HEALTHY);
    });
  });

  test.each([
    ['--grant', ['triggers', 'schedules', 'feed']],
    ['--grant-live', ['triggers']],
  ])('to a role with the rights of %s, which may not write', async (flag, kinds) => {
    const role = await loginRole();
    const owner = await boot({ options: options() });
    await cliFor(owner.url)(`install ${flag} ${role.name}`);
    const app = await boot({
      url: role.at(owner.url),
      options: { install: 'verify' },
      typeorm: { synchronize: false, poolSize: 1, extra: { options: '-c default_transaction_read_only=on' } },
    });
    expect(await doctor(app).health()).toEqual(HEALTHY);

    await lagBehind(owner);
    await schedules(owner).publish((await draftPage(owner)).page, { at: minutesAgo(2) });
    await migrate(owner, 'ALTER TABLE block DISABLE TRIGGER USER');
    expect(await kindsOf(app)).toEqual(kinds);
  });
});

test('it reads no content and no history, also after a migration that only the rows can judge', async () => {
  const app = await boot({ typeorm: { poolSize: 1 } });
  await publishedPage(app);
  await migrate(app, 'ALTER TABLE page ALTER slug SET NOT NULL, ALTER title TYPE text USING upper(title)');
  const scans = async () => {
    await app.sql('SELECT pg_stat_force_next_flush()');
    return app.sql(`SELECT relid, seq_scan, idx_scan FROM pg_stat_user_tables
      WHERE schemaname <> 'snapshots' OR relname IN ('stored_revision', 'publication') ORDER BY relid`);
  };
  // The other program's own counts arrive as its session ends.
  await expect
    .poll(() =>
      app.sql('SELECT FROM pg_stat_activity WHERE datname = current_database() AND usename IS NOT NULL'),
    )
    .toHaveLength(1);
  const before = await scans();
  await doctor(app).health();
  expect(await scans()).toEqual(before);
});
