import { PruneService } from 'nestjs-snapshots';
import { describe, expect, it, onTestFinished } from 'vitest';
import { Page } from '../support/site.js';
import { type Instance, record, startInstance } from './support/instance.js';
import { expectInvariants } from './support/invariants.js';
import { eventually, holdLock, query } from './support/sessions.js';
import { bootSite, createSite, editFirstPage, page, stampsAt } from './support/stamped-site.js';

/** Sends SIGKILL to an instance while its work waits for a lock, then lets the database finish with it. */
async function killDuring(
  url: string,
  lockStatement: string,
  work: (instance: Instance) => Promise<unknown>,
) {
  const lock = await holdLock(url, lockStatement);
  const instance = startInstance(url);
  onTestFinished(instance.kill);
  await Promise.all([
    expect(work(instance)).rejects.toThrow('ended with SIGKILL'),
    lock.waitedFor().then(instance.kill),
  ]);
  await lock.release();
  await eventually(async () =>
    expect(
      await query(url, 'SELECT FROM pg_stat_activity WHERE application_name = $1', [instance.name]),
    ).toEqual([]),
  );
}

const schemas = async (url: string, pattern: string) =>
  query(url, 'SELECT nspname FROM pg_namespace WHERE nspname LIKE $1', [pattern]);

describe('when the application is killed', () => {
  it.each([
    { moment: 'among the live tables', table: 'snapshots_live.%_gallery', isCommitted: false },
    { moment: 'short of its snapshot', table: 'snapshots.snapshot', isCommitted: false },
    // A COMMIT that has reached the database goes through without its client.
    { moment: 'in its commit', table: 'snapshots.commit', isCommitted: true },
  ])('a publish that is $moment is all or nothing', async ({ table, isCommitted }) => {
    const app = await bootSite(await createSite());
    await editFirstPage(app, 'second');
    const [{ name }] = await app.sql(
      `SELECT name FROM pg_tables, concat(schemaname, '.', tablename) name WHERE name LIKE $1`,
      [table],
    );

    await killDuring(app.url, `LOCK ${name} IN SHARE MODE`, (instance) =>
      instance.call('PublishingService', 'publish', record(Page, 1)),
    );

    expect(await stampsAt(app, 'live')).toEqual([isCommitted ? 'second' : 'first']);
    expect((await app.history.snapshots(page(1))).items).toHaveLength(isCommitted ? 2 : 1);
    await expectInvariants(app);
    expect((await app.publishing.publish(page(1))).changeCount).toBe(isCommitted ? 0 : 9);
    expect(await stampsAt(app, 'live')).toEqual(['second']);
  });

  it('a rollback that has written its rows, but not its snapshot, leaves the draft as it was', async () => {
    const app = await bootSite(await createSite());
    const second = await editFirstPage(app, 'second');
    await editFirstPage(app, 'third');

    await killDuring(app.url, 'LOCK snapshots.snapshot IN SHARE MODE', (instance) =>
      instance.call('HistoryService', 'rollback', record(Page, 1), second),
    );

    expect(await stampsAt(app, 'draft')).toEqual(['third']);
    await app.history.rollback(page(1), second);
    expect(await stampsAt(app, 'draft')).toEqual(['second']);
    await expectInvariants(app);
  });

  it('a release copy leaves no tables behind, and can be made again', async () => {
    const app = await bootSite(await createSite());
    await app.releases.create({ number: '1.0.0' });
    await editFirstPage(app, 'second');
    await app.publishing.publish(page(1));
    const [{ locator }] = await app.sql(
      `SELECT snapshots.locator_name(id) AS locator FROM snapshots.content_table WHERE type = 'Gallery'`,
    );

    await killDuring(app.url, `LOCK ${locator}`, (instance) =>
      instance.call('ReleaseService', 'copy', '1.0.0'),
    );
    await killDuring(app.url, `LOCK ${locator}`, (instance) =>
      instance.call('ReleaseService', 'create', { number: '2.0.0', copy: true }),
    );

    expect((await app.releases.list()).items).toMatchObject([{ number: '1.0.0', copied: false }]);
    expect(await schemas(app.url, 'snapshots_release%')).toEqual([]);
    await expectInvariants(app);
    expect(await app.releases.copy('1.0.0')).toMatchObject({ copied: true });
    expect(await stampsAt(app, { release: '1.0.0' })).toEqual(['first']);
  });

  it('a prune leaves no point half readable, and the next one finishes it', async () => {
    const app = await bootSite(await createSite());
    await editFirstPage(app, 'released');
    await app.releases.create({ number: '1.0.0', from: 'draft' });
    const old = await editFirstPage(app, 'old');
    await editFirstPage(app, 'live');
    await app.publishing.publish(page(1));
    await editFirstPage(app, 'draft');
    const olderThan = new Date();
    const oldRevisions = async () =>
      (await app.sql(`SELECT FROM snapshots.revision WHERE data::text LIKE '%"old"%'`)).length;
    const expectReadable = async () => {
      expect(await stampsAt(app, { release: '1.0.0' })).toEqual(['released']);
      expect([await stampsAt(app, 'live'), await stampsAt(app, 'draft')]).toEqual([['live'], ['draft']]);
      await expect(stampsAt(app, old)).rejects.toMatchObject({
        code: expect.stringMatching(/PRUNED|NOT_FOUND/),
      });
      await expectInvariants(app, { pruned: true });
    };

    await killDuring(
      app.url,
      `SELECT FROM snapshots.revision WHERE data ->> 'name' = 'old' AND key = '1' FOR UPDATE`,
      (instance) => instance.call('PruneService', 'prune', { olderThan, batchSize: 1 }),
    );

    // Of the nine, those of the two blocks come before the gallery's.
    expect(await oldRevisions()).toBe(7);
    await expectReadable();
    await app.nest.get(PruneService).prune({ olderThan });
    expect(await oldRevisions()).toBe(0);
    await expectReadable();
  });

  it('an install leaves nothing, and the next boot makes one baseline', async () => {
    const url = await createSite();

    await killDuring(url, 'LOCK page IN ROW EXCLUSIVE MODE', (instance) => instance.ready);

    expect(await schemas(url, 'snapshots%')).toEqual([]);
    expect(await query(url, `SELECT tgname FROM pg_trigger WHERE tgname LIKE 'snapshots%'`)).toEqual([]);
    const app = await bootSite(url);
    expect(await stampsAt(app, 'live')).toEqual(['first']);
    await expectInvariants(app);
  });
});
