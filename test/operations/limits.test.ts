import { DataSource } from 'typeorm';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { createDatabase, type TestDatabase } from '../support/database.js';
import { Folder } from './support/folder.js';
import { type Instance, record, startInstance } from './support/instance.js';
import { query } from './support/sessions.js';

/** Less than a graph at the limit takes to load, so a refusal that came after loading would end the process. */
const HEAP_MEGABYTES = 96;
const SLOW = 900_000;
const ROOT = record(Folder, 1);
const LEAF = record(Folder, 1001);

const GRAPH_CALLS = [
  ['PublishingService', 'publish', ROOT],
  ['PublishingService', 'unpublish', ROOT],
  ['PublishingService', 'status', ROOT],
  ['PublishingService', 'getPublishableObjects', ROOT],
  ['PublishingService', 'getActivityFeed', ROOT],
  ['PublishingService', 'revertToLive', ROOT],
  ['HistoryService', 'getAtSnapshot', ROOT, 'draft'],
  ['HistoryService', 'diff', ROOT, 'live', 'draft'],
  ['HistoryService', 'rollback', ROOT, 'live'],
  ['SnapshotService', 'createSnapshot', ROOT],
] as const;

/** Gives the tests of a suite an instance under the heap cap, on folders whose parents `parent` computes from n. */
function withFolders(count: number, parent: string, limits?: { graphRecords: number }) {
  let database: TestDatabase;
  let instance: Instance;

  beforeAll(async () => {
    database = await createDatabase();
    const source = new DataSource({
      type: 'postgres',
      url: database.url,
      entities: [Folder],
      synchronize: true,
    });
    await source.initialize();
    await source.query(
      `INSERT INTO folder SELECT n, CASE WHEN n > 1 THEN ${parent} END FROM generate_series(1, ${count}) n`,
    );
    await source.destroy();
    instance = startInstance(database.url, {
      model: 'folders',
      heapMegabytes: HEAP_MEGABYTES,
      options: { limits },
    });
    await instance.ready;
  }, SLOW);

  afterAll(async () => {
    await instance?.kill();
    await database?.drop();
  });

  return {
    async expectRefusal(limit: string, service: string, method: string, ...args: unknown[]) {
      await expect(instance.call(service, method, ...args)).rejects.toMatchObject({
        code: 'LIMIT_EXCEEDED',
        message: expect.stringContaining(`limits.${limit}`),
      });
    },
    /** Every row has its baseline revision and no other, all of it is live, and the instance still answers. */
    async expectUntouched() {
      expect(
        await query(
          database.url,
          `SELECT count(*)::integer AS revisions, max(version) AS version,
             (SELECT count(*)::integer FROM snapshots_live.t1_folder) AS live,
             (SELECT count(*)::integer FROM snapshots.snapshot) AS snapshots
           FROM snapshots.revision`,
        ),
      ).toEqual([{ revisions: count, version: 1, live: count, snapshots: 0 }]);
      expect(await instance.call('DoctorService', 'check')).toEqual([]);
    },
  };
}

describe(`with a heap of ${HEAP_MEGABYTES} MB`, () => {
  describe('a graph of 1,001 levels', () => {
    const { expectRefusal, expectUntouched } = withFolders(1001, 'n - 1');

    it.each(GRAPH_CALLS)('is refused by %s.%s', (...call) => expectRefusal('graphLevels', ...call));

    it('gives no page of 1,001 items', async () => {
      for (const limit of [1001, 2 ** 40]) {
        await expectRefusal('pageSize', 'HistoryService', 'revisions', ROOT, { limit });
        await expectRefusal('pageSize', 'HistoryService', 'snapshots', ROOT, { limit });
        await expectRefusal('pageSize', 'ReleaseService', 'list', { limit });
        await expectRefusal('pageSize', 'ReleaseService', 'compare', 'live', 'draft', { limit });
      }
    });

    it('takes no message of 10,001 characters', async () => {
      for (const message of ['x'.repeat(10_001), 'x'.repeat(10_000_000)]) {
        await expectRefusal('messageLength', 'SnapshotService', 'createSnapshotFromEvent', message);
        await expectRefusal('messageLength', 'PublishingService', 'publish', LEAF, { message });
        await expectRefusal('messageLength', 'HistoryService', 'rollback', LEAF, 'live', { message });
        await expectRefusal('messageLength', 'ReleaseService', 'create', { number: '1.0.0', message });
      }
    });

    it('is as it was after the refusals', expectUntouched);
  });

  describe('a record with 1,000 levels of owners', () => {
    const { expectRefusal, expectUntouched } = withFolders(1001, 'n - 1');

    it('gets no snapshot, rather than one that is cut short', async () => {
      await expectRefusal('graphLevels', 'SnapshotService', 'createSnapshot', record(Folder, 1001));
      await expectUntouched();
    });
  });

  describe('a graph of twenty times the configured number of records', () => {
    const { expectRefusal, expectUntouched } = withFolders(20_000, 'n / 2', { graphRecords: 1000 });

    it.each(GRAPH_CALLS)('is refused by %s.%s', (...call) => expectRefusal('graphRecords', ...call));

    it('is as it was after the refusals', expectUntouched);
  });

  describe('a graph of 1,000,001 records', { timeout: SLOW }, () => {
    const { expectRefusal, expectUntouched } = withFolders(1_000_001, '1');

    it('is refused before it is loaded', () =>
      expectRefusal('graphRecords', 'HistoryService', 'getAtSnapshot', ROOT, 'draft'));

    it('is as it was after the refusal', expectUntouched);
  });
});
