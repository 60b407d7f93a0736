import { ref, Scheduler, Snapshot, SnapshotItem } from 'nestjs-snapshots';
import { describe, expect, it } from 'vitest';
import type { ManualScheduler } from '../admin/support/admin.js';
import { boot, emptyDatabase } from '../support/application.js';
import { loginRole } from '../support/login-role.js';
import { doctor, erase, schedules } from '../support/maintenance.js';
import { asAnotherProgram, expectRefusal } from '../support/observations.js';
import { ENTITIES, Label, Line, openTenants, POLICIES, Report } from './support/tenants.js';

const [OWN, FOREIGN] = [ref(Report, 1), ref(Report, 2)];
const idsOf = (rows: { id: unknown }[]) => rows.map(({ id }) => Number(id)).sort();

/** The answer has something of the caller's own, and nothing of the other tenant's. */
function expectOwnOnly(answer: unknown, what: string): void {
  expect(JSON.stringify(answer), what).toMatch(/"(own|gone)/);
  expect(JSON.stringify(answer), what).not.toContain('SECRET');
}

describe('under policies', () => {
  it("every point has the tenant's rows, and no others", async () => {
    const { app, points } = await openTenants(POLICIES);
    for (const point of points) {
      await app.stages.run(point, async () => {
        const reports = await app.manager.find(Report, { relations: { lines: true, labels: true } });
        expect(idsOf(reports)).toEqual([1, 3]);
        expect(idsOf(reports.flatMap(({ labels }) => labels))).toEqual([1]);
        expect(idsOf(await app.manager.find(Line))).toEqual([1, 3]);
        expect(await app.manager.count(Label)).toBe(1);
        expect(idsOf(await app.sql(`SELECT r.id FROM ${app.stages.tableName(Report)} r`))).toEqual([1, 3]);
      });
    }
  });

  it('follows the setting of each transaction', async () => {
    const { app, points } = await openTenants(POLICIES);
    for (const point of points) {
      const reports = await app.stages.run(point, () =>
        app.manager.transaction(async (manager) => {
          await manager.query("SELECT set_config('app.tenant', 'b', true)");
          return manager.find(Report);
        }),
      );
      expect(idsOf(reports)).toEqual([2, 4]);
    }
  });

  it('follows a policy that another program adds, changes and removes, with the next statement', async () => {
    const { app, change, points } = await openTenants('SELECT');
    const seen = async () => {
      const ids = [];
      for (const point of points)
        ids.push(idsOf(await app.stages.run(point, () => app.manager.find(Report))));
      return ids;
    };
    expect(await seen()).toEqual(Array(4).fill([1, 2, 3, 4]));
    await change(POLICIES);
    expect(await seen()).toEqual(Array(4).fill([1, 3]));
    await change('ALTER POLICY own ON report USING (id = 4)');
    expect(await seen()).toEqual(Array(4).fill([4]));
    await expectRefusal(() => app.history.revisions(OWN), 'NOT_FOUND', 'Report 1');
    await change('ALTER TABLE report DISABLE ROW LEVEL SECURITY');
    expect(await seen()).toEqual(Array(4).fill([1, 2, 3, 4]));
  });
});

it('follows a policy that binds the owner too, long after the last read', async () => {
  const role = await loginRole();
  const url = await emptyDatabase();
  await asAnotherProgram(url, (client) =>
    client.query(
      `GRANT CREATE ON DATABASE ${new URL(url).pathname.slice(1)} TO ${role.name}; GRANT CREATE ON SCHEMA public TO ${role.name}`,
    ),
  );
  const app = await boot({ url: role.at(url), entities: ENTITIES });
  await app.stages.writeLive(() => app.sql("INSERT INTO label VALUES (1, 'a', 'own'), (2, 'b', 'SECRET')"));
  const labels = async () => idsOf(await app.stages.run('live', () => app.manager.find(Label)));
  expect(await labels()).toEqual([1, 2]);

  await asAnotherProgram(url, (client) =>
    client.query(`
      ALTER TABLE label ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY;
      CREATE POLICY own ON label USING (tenant = 'a');
      SELECT pg_sleep(1.1)`),
  );
  expect(await labels()).toEqual([1]);
});

it('lets no expression of a query fail on a hidden row, and so tell of it', async () => {
  const { app, change, points } = await openTenants(POLICIES);
  const number = "(CASE WHEN title LIKE 'SECRET%' THEN title ELSE '1' END)::integer";
  await change(`
    CREATE VIEW numbered WITH (security_invoker) AS SELECT id, title, ${number} AS number FROM line;
    CREATE FUNCTION checked(text) RETURNS boolean LANGUAGE plpgsql IMMUTABLE COST 1
      AS $$ BEGIN RETURN (CASE WHEN $1 ~ '^(own|gone)' THEN '1' ELSE coalesce($1, 'null') END)::integer = 1; END $$;
    GRANT SELECT ON numbered TO @role`);
  for (const sql of [
    `SELECT id FROM line WHERE ${number} = 1`,
    `SELECT id FROM (SELECT id, ${number} AS number FROM line) inside WHERE number = 1`,
    'SELECT id FROM numbered WHERE number = 1',
    "SELECT id FROM numbered WHERE title NOT LIKE 'SEC\\'",
    "SELECT id FROM line WHERE title NOT LIKE 'SEC\\'",
    "SELECT id FROM (SELECT id, title AS name FROM line) inside WHERE name NOT LIKE 'SEC\\'",
    "SELECT id FROM line renamed(id, name) WHERE name NOT LIKE 'SEC\\'",
    'SELECT id FROM line WHERE (2 - (id & 1)) * 2000000000 > 0',
    'SELECT id FROM line WHERE checked(title)',
    'SELECT line.id FROM line, generate_series(1, 1, line.id & 1)',
  ]) {
    for (const point of points)
      expect(idsOf(await app.stages.run(point, () => app.sql(sql))), sql).toEqual([1, 3]);
  }
});

it('keeps the use of indexes under a policy, also beside a LIKE', async () => {
  const { app } = await openTenants(POLICIES);
  const plan = await app.stages.run('live', () =>
    app.manager.transaction(async (manager) => {
      await manager.query('SET LOCAL enable_seqscan = off');
      return manager.query("EXPLAIN SELECT title FROM report WHERE id = 1 AND title LIKE 'o%'");
    }),
  );
  expect(JSON.stringify(plan)).toContain('Index Cond: (id = 1)');
});

describe('the services', () => {
  it("show the tenant's own history, and nothing of another's", async () => {
    const { app, published } = await openTenants(POLICIES);
    const { history, publishing, releases, manager } = app;
    const answers = {
      snapshots: await history.snapshots(OWN),
      revisions: await history.revisions(OWN),
      snapshot: await history.snapshot(published),
      items: await history.items(published),
      graph: await history.getAtSnapshot(OWN, { snapshot: published }),
      draft: await history.getAtSnapshot(OWN, 'draft'),
      diff: await history.diff(OWN, 'live', 'draft'),
      deleted: await history.deleted(Report),
      deletedLines: await history.deleted(Line),
      feed: await publishing.getActivityFeed(OWN),
      pending: await publishing.getPublishableObjects(OWN),
      comparison: await releases.compare({ release: '1.0.0' }, 'draft'),
    };
    for (const [name, answer] of Object.entries(answers)) expectOwnOnly(answer, name);
    expectOwnOnly(await manager.query('TABLE snapshots.snapshot_view'), Snapshot.name);
    expectOwnOnly(await manager.query('TABLE snapshots.snapshot_item_view'), SnapshotItem.name);
  });

  it("answer for another tenant's record as for one that never was", async () => {
    const { app, published } = await openTenants(POLICIES);
    const { history, publishing } = app;
    const calls = (record) => [
      () => history.snapshots(record),
      () => history.revisions(record),
      () => history.getAtSnapshot(record, 'live'),
      () => history.diff(record, 'live', 'draft'),
      () => history.rollback(record, { snapshot: published }),
      () => history.restore(record),
      () => publishing.status(record),
      () => publishing.getActivityFeed(record),
      () => publishing.publish(record),
      () => publishing.unpublish(record),
      () => publishing.revertToLive(record),
      () => schedules(app).publish(record, { at: new Date() }),
      () => erase(app).record(record),
    ];
    const outcomes = async (record) => {
      const all = [];
      for (const call of calls(record)) all.push(await call().catch((error) => error.code));
      return all;
    };
    const absent = await outcomes(ref(Report, 99));
    expect(await outcomes(FOREIGN)).toEqual(absent);
    expect(await outcomes(ref(Report, 4))).toEqual(absent);
  });

  it('record an event for a record that the caller no longer sees, and give nothing of it back', async () => {
    const { app, owner } = await openTenants(POLICIES);
    const snapshot = await app.snapshots.createSnapshot(FOREIGN, { message: 'After the transaction' });
    expect(snapshot).toMatchObject({ origin: null, items: [], itemCount: 0 });
    expect((await owner.history.snapshot(snapshot.id)).origin).toMatchObject({ type: 'Report' });
  });

  it("publish, roll back and restore the tenant's own records", async () => {
    const { app, published } = await openTenants(POLICIES);
    const line = (point, id) => app.stages.run(point, () => app.manager.findOneBy(Line, { id }));
    await app.publishing.publish(OWN);
    await app.history.rollback(OWN, { snapshot: published });
    await app.history.restore(ref(Report, 3));
    expect([await line('live', 1), await line('draft', 1), await line('draft', 3)]).toMatchObject([
      { title: 'own edited' },
      { title: 'own' },
      { title: 'gone' },
    ]);
  });

  it('refuse work that would change hidden rows', async () => {
    const { app, change } = await openTenants(POLICIES);
    await change("UPDATE label SET title = 'SECRET edited' WHERE id = 2");
    for (const work of [
      () => app.publishing.publish(OWN),
      () => app.publishing.revertToLive(OWN),
      () => app.releases.restore('1.0.0', { to: 'draft' }),
      () => doctor(app).check(),
    ]) {
      await expectRefusal(work, 'FORBIDDEN', 'the policies or grants of its table hide from you');
    }
  });

  it("list only the tenant's schedules, and run each without a tenant", async () => {
    const { app, owner } = await openTenants(POLICIES);
    const at = new Date();
    const [own, foreign] = [
      await schedules(app).publish(OWN, { at }),
      await schedules(owner).publish(FOREIGN, { at }),
    ];
    expect((await schedules(app).list()).items.map(({ id }) => id)).toEqual([own.id]);
    await expectRefusal(() => schedules(app).cancel(foreign.id), 'NOT_FOUND', foreign.id);

    await app.nest.get<ManualScheduler>(Scheduler).run(foreign.id);
    expect((await owner.publishing.status(FOREIGN)).state).toBe('published');
  });
});

it("the history page shows the tenant's own records, and nothing of another's", async () => {
  const { app, published } = await openTenants(POLICIES);
  const record = 'type=Report&id=1';
  for (const path of [
    'content/Report',
    'content/Line?point=live',
    'content/Report?point=release:1.0.1',
    'content/Report/deleted',
    `record?${record}`,
    `record/timeline?${record}`,
    `record/activity?${record}`,
    `record/diff?${record}`,
    `record/content?${record}&point=live`,
    `snapshots/${published}/items`,
    'changes?from=release:1.0.0&to=draft',
  ]) {
    expectOwnOnly(await app.get(path), path);
  }
  expect((await app.call('get', 'record?type=Report&id=2')).status).toBe(404);
});

describe('a policy on a column that the history does not record', () => {
  const options = { content: [{ entity: Report, exclude: ['tenant'] }] };
  const PROBLEM = /The policy own on (public\.)?report .* the column tenant/;

  it('stops the boot, and is named', async () => {
    const first = await boot({ entities: ENTITIES });
    await first.sql(POLICIES);
    await expectRefusal(
      () => boot({ url: first.url, entities: ENTITIES, options, typeorm: { synchronize: false } }),
      'INVALID_MODEL',
      PROBLEM,
    );
  });

  it('is refused at each read, if it comes after the boot', async () => {
    const { app, owner } = await openTenants(POLICIES);
    await asAnotherProgram(owner.url, (client) =>
      client.query(`ALTER TABLE report ADD region text; ALTER POLICY own ON report USING (region = 'north')`),
    );
    const problem = /The policy own on (public\.)?report .* the column region/;
    await expectRefusal(() => app.stages.run('live', () => app.manager.find(Report)), 'UNROUTABLE', problem);
    await expectRefusal(() => app.history.revisions(OWN), 'UNROUTABLE', problem);
  });
});
