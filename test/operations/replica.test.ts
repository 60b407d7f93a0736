import { ChangeFeed, type Point } from 'nestjs-snapshots';
import { DataSource, type EntityManager } from 'typeorm';
import { describe, expect, it, onTestFinished } from 'vitest';
import { cliFor } from '../cli/project.js';
import { type Application, boot } from '../support/application.js';
import { expectRefusal } from '../support/observations.js';
import { allReads, withEveryPoint } from '../support/reads.js';
import { mark, outline } from '../support/scenes.js';
import { loadPage, Page, SITE } from '../support/site.js';
import { REFUSE_WAL_FUNCTIONS } from '../support/wal-functions.js';
import { expectInvariants } from './support/invariants.js';
import { startCluster, startReplica } from './support/servers.js';
import { eventually, query } from './support/sessions.js';
import { bootSite, createSite, editFirstPage, page, stampsAt, stampsOf } from './support/stamped-site.js';

async function bootWithReplica(flags: string[] = []) {
  const primary = await startCluster({ flags: ['-c', 'fsync=off', ...flags] });
  await createSite(primary.url);
  const replica = await startReplica(primary.url);
  const replication = { master: { url: primary.url }, slaves: [{ url: replica.url }] };
  const app = await bootSite(primary.url, { typeorm: { url: undefined, replication } });

  return {
    app,
    async catchUp() {
      await query(replica.url, 'SELECT pg_wal_replay_resume()');
      // A synchronous commit flushes all that went before it.
      await query(
        primary.url,
        `SELECT set_config('synchronous_commit', 'on', true), pg_logical_emit_message(true, '', '')`,
      );
      const [{ lsn }] = await query(primary.url, 'SELECT pg_current_wal_flush_lsn() AS lsn');
      await eventually(async () =>
        expect(await query(replica.url, 'SELECT WHERE pg_last_wal_replay_lsn() >= $1', [lsn])).toHaveLength(
          1,
        ),
      );
    },
    async fallBehind() {
      await query(replica.url, 'SELECT pg_wal_replay_pause()');
      await eventually(async () =>
        expect(await query(replica.url, 'SELECT pg_get_wal_replay_pause_state() AS state')).toEqual([
          { state: 'paused' },
        ]),
      );
    },
    /** The title of page 1 at a point, and the server that answered. */
    read: (point) =>
      app.stages.run(point, () =>
        app.manager
          .createQueryBuilder(Page, 'page')
          .select('page.title', 'title')
          .addSelect(`CASE WHEN pg_is_in_recovery() THEN 'replica' ELSE 'primary' END`, 'server')
          .where('page.id = 1')
          .getRawOne(),
      ),
  };
}

describe("with a streaming replica in TypeORM's replication option", () => {
  it('reads live and every kind of past point from the replica', async () => {
    const { app, read, catchUp } = await bootWithReplica();
    const snapshot = await editFirstPage(app, 'second');
    await app.publishing.publish(page(1));
    await app.releases.create({ number: '1.0.0' });
    await app.releases.create({ number: '1.0.1', copy: true });
    const at = new Date();
    const past = [snapshot, { release: '1.0.0' }, { release: '1.0.1' }, { at }, { at, stage: 'live' }];
    await read({ at });
    await editFirstPage(app, 'third');
    await app.publishing.publish(page(1));
    await catchUp();

    expect(await read('live')).toEqual({ title: 'third', server: 'replica' });
    expect(await stampsAt(app, 'live')).toEqual(['third']);
    for (const point of past) {
      // A time is looked up for each read, and the primary may have written to its log meanwhile.
      await eventually(async () => {
        await catchUp();
        expect(await read(point)).toEqual({ title: 'second', server: 'replica' });
      });
      expect(await stampsAt(app, point)).toEqual(['second']);
    }
    await expectInvariants(app);
  });

  it('reads a point from the primary until the replica has replayed it', async () => {
    const { app, read, catchUp, fallBehind } = await bootWithReplica();
    await catchUp();
    await fallBehind();
    const snapshot = await editFirstPage(app, 'second');
    await app.publishing.publish(page(1));
    await app.releases.create({ number: '1.0.0' });

    expect(await read('live')).toEqual({ title: 'first', server: 'replica' });
    expect((await app.publishing.status(page(1))).state).toBe('published');
    expect((await app.history.revisions(page(1))).items[0].data.title).toBe('second');
    expect(stampsOf(await app.history.getAtSnapshot(page(1), 'live'))).toEqual(['second']);
    expect((await app.history.diff(page(1), snapshot, 'live')).isEmpty).toBe(true);
    for (const point of [snapshot, { release: '1.0.0' }, { at: new Date() }]) {
      expect(await read(point)).toEqual({ title: 'second', server: 'primary' });
      expect(await stampsAt(app, point)).toEqual(['second']);
    }

    await catchUp();
    expect(await read(snapshot)).toEqual({ title: 'second', server: 'replica' });
    await expectInvariants(app);
  });

  it('reads a copied release from the primary until the replica has its tables', async () => {
    const { app, read, catchUp, fallBehind } = await bootWithReplica();
    await catchUp();
    await fallBehind();
    await editFirstPage(app, 'second');
    await app.releases.create({ number: '1.0.0', from: 'draft', copy: true });

    expect(await read({ release: '1.0.0' })).toEqual({ title: 'second', server: 'primary' });
    await catchUp();
    expect(await read({ release: '1.0.0' })).toEqual({ title: 'second', server: 'replica' });
    await expectInvariants(app);
  });

  it('never reads a point from a replica that lacks a commit which the primary has yet to flush', async () => {
    const settings = ['synchronous_commit=off', 'wal_writer_delay=10s', 'bgwriter_lru_maxpages=0'];
    const { app, read, catchUp } = await bootWithReplica(settings.flatMap((setting) => ['-c', setting]));
    await catchUp();

    for (const title of ['second', 'third', 'fourth']) {
      expect(await read(await editFirstPage(app, title))).toMatchObject({ title });
    }
    await expectInvariants(app);
  });
});

it('reads the past on the primary if the WAL functions raise an error', async () => {
  const { app, read } = await bootWithReplica();
  await app.sql(REFUSE_WAL_FUNCTIONS);
  const point = await editFirstPage(app, 'second');
  await eventually(async () => expect(await read('draft')).toEqual({ title: 'second', server: 'replica' }));
  expect(await read(point)).toEqual({ title: 'second', server: 'primary' });
});

describe('with a replica as the only database', () => {
  const READER = { options: { install: 'verify' }, typeorm: { synchronize: false } } as const;

  async function openReplica() {
    const primary = await startCluster({ flags: ['-c', 'fsync=off'] });
    const editors = await boot({ url: primary.url });
    const scene = await withEveryPoint(editors);
    await editors.sql(`CREATE ROLE visitor LOGIN PASSWORD 'visitor'`);
    await cliFor(primary.url)('install --grant-live visitor');
    return { editors, scene, replica: await startReplica(primary.url) };
  }

  it('boots, and every read gives what the primary gives', async () => {
    const { editors, scene, replica } = await openReplica();
    const reader = await boot({ ...READER, url: replica.url });
    expect(await allReads(reader, scene)).toEqual(await allReads(editors, scene));
    await expectRefusal(() => reader.nest.get(ChangeFeed).read(), 'INVALID_ARGUMENT', 'on the primary');

    const url = Object.assign(new URL(replica.url), { username: 'visitor', password: 'visitor' }).href;
    const site = await boot({ ...READER, url });
    for (const point of ['live', { release: '1.0.0' }, { release: '1.0.1' }] as const)
      expect(await outline(site, scene.page, point)).toBe('page: block [image]');
  });

  it("answers the application's reads and writes as it does without the module", async () => {
    const { scene, replica } = await openReplica();
    const alone = await new DataSource({ type: 'postgres', url: replica.url, entities: SITE }).initialize();
    onTestFinished(() => alone.destroy());
    const work = async (manager: EntityManager) => [
      await loadPage({ manager }, scene.page.id),
      await manager.transaction((inner) => inner.count(Page)),
      await manager.update(Page, scene.page.id, { title: 'written' }).catch(({ code }) => code),
    ];
    const expected = await work(alone.manager);
    expect(expected).toMatchObject([{ title: 'edited' }, 1, '25006']);
    expect(await work((await boot({ ...READER, url: replica.url })).manager)).toEqual(expected);
  });

  it.each([
    ['COMMIT', 'slow'],
    ['ROLLBACK', 'page'],
  ])('reads no snapshot while an earlier transaction has yet to end with %s', async (ending, title) => {
    const { editors, scene, replica } = await openReplica();
    const reader = await boot({ ...READER, url: replica.url });
    const titleAt = (app: Application, point: Point, manager = app.manager) =>
      app.stages.run(point, async () => (await manager.findOneBy(Page, { id: scene.page.id })).title);
    await editors.manager.update(Page, scene.page.id, { title: 'page' });

    // It takes its place in the order of commits now, as any transaction does just before it commits.
    const slow = editors.dataSource.createQueryRunner();
    await slow.query(`BEGIN; UPDATE page SET title = 'slow'; SET CONSTRAINTS ALL IMMEDIATE`);
    const snapshot = await mark(editors);
    await eventually(async () =>
      expect(
        await reader.sql('SELECT FROM snapshots.snapshot WHERE id = $1', [snapshot.snapshot]),
      ).toHaveLength(1),
    );

    await expectRefusal(() => titleAt(reader, snapshot), 'INVALID_POINT', 'not yet replayed');
    const early = reader.dataSource.createQueryRunner();
    await early.startTransaction('REPEATABLE READ');
    await early.query('SELECT 1');
    await slow.query(ending).finally(() => slow.release());

    expect(await titleAt(reader, snapshot)).toBe(title);
    expect(await titleAt(editors, snapshot)).toBe(title);
    await expect(titleAt(reader, snapshot, early.manager)).rejects.toThrow('could not serialize');
    await early.rollbackTransaction().finally(() => early.release());
  });

  it('refuses a time that it has not reached', async () => {
    const { editors, scene, replica } = await openReplica();
    const reader = await boot({ ...READER, url: replica.url });
    await query(replica.url, 'SELECT pg_wal_replay_pause()');
    await editors.manager.update(Page, scene.page.id, { title: 'later' });
    await eventually(async () =>
      expect(
        await query(replica.url, 'SELECT WHERE pg_last_wal_replay_lsn() < pg_last_wal_receive_lsn()'),
      ).toHaveLength(1),
    );
    const point = { at: new Date() };

    await expectRefusal(() => outline(reader, scene.page, point), 'INVALID_POINT', 'not yet reached');
    await query(replica.url, 'SELECT pg_wal_replay_resume()');
    expect(await outline(reader, scene.page, point)).toMatch(/^later:/);
  });
});
