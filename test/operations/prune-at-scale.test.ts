import { ref } from 'nestjs-snapshots';
import { expect, test } from 'vitest';
import { boot, statementsOf } from '../support/application.js';
import { doctor, now, prune } from '../support/maintenance.js';
import { countRows, expectRefusal } from '../support/observations.js';
import { outline, told } from '../support/scenes.js';
import { Block, Page } from '../support/site.js';

const [PAGES, BLOCKS, ROUNDS] = [500, 5000, 99];

test('of 500,000 revisions, a feed reads a few, and pruning by age spares old live and an old release', async () => {
  // One connection, so that its statistics are those of all the work.
  const app = await boot({ typeorm: { poolSize: 1 } });
  const page = ref(Page, 1);
  const rewrite = (round: number) => app.sql(`UPDATE block SET text = 'round ${round}'`);
  const publishAll = () => app.publishing.publish(Array.from({ length: PAGES }, (_, n) => ref(Page, n + 1)));
  const siteAt = (point) =>
    app.stages.run(point, () =>
      app.manager
        .createQueryBuilder(Block, 'b')
        .select('b.text', 'text')
        .addSelect('count(*)::integer', 'count')
        .groupBy('b.text')
        .getRawMany(),
    );
  /** The rows of the log that `work` reads, by scan or by index. */
  const rowsRead = async (work: () => Promise<unknown>) => {
    const total = async () => {
      await app.sql('SELECT pg_stat_force_next_flush()');
      return app.sql(`SELECT seq_tup_read::integer AS scanned, idx_tup_fetch::integer AS fetched
        FROM pg_stat_user_tables WHERE relid = 'snapshots.stored_revision'::regclass`);
    };
    const [before] = await total();
    await work();
    const [after] = await total();
    return { scanned: after.scanned - before.scanned, fetched: after.fetched - before.fetched };
  };

  await app.sql(`INSERT INTO page (title) SELECT 'page' FROM generate_series(1, ${PAGES});
    INSERT INTO block (text, "pageId") SELECT 'round 0', n % ${PAGES} + 1 FROM generate_series(1, ${BLOCKS}) n`);
  await publishAll();
  await app.releases.create({ number: '1.0.0' });
  let middle: Date;
  for (let round = 1; round <= ROUNDS; round++) {
    await rewrite(round);
    if (round === 50) middle = await now(app);
    if (round === ROUNDS - 2) await publishAll();
  }
  expect(await countRows(app, 'snapshots.revision')).toBe(500_500);

  const feed = await app.publishing.getActivityFeed(page);
  expect(told(feed)).toHaveLength(20);
  const forFeed = await rowsRead(() => app.publishing.getActivityFeed(page));
  expect(forFeed.scanned).toBe(0);
  expect(forFeed.fetched).toBeLessThan(1000);

  const olderThan = await now(app);
  let statements: string[];
  const forPruning = await rowsRead(async () => {
    statements = await statementsOf(app, async () => {
      expect(await prune(app, { olderThan })).toMatchObject({ revisions: 96 * BLOCKS });
    });
  });
  expect(forPruning.scanned + forPruning.fetched).toBeLessThan(2 * 500_500);
  expect(statements.length).toBeLessThan(1000);

  expect(await siteAt('live')).toEqual([{ text: 'round 97', count: BLOCKS }]);
  expect(await siteAt({ release: '1.0.0' })).toEqual([{ text: 'round 0', count: BLOCKS }]);
  expect(await siteAt({ at: olderThan })).toEqual([{ text: 'round 99', count: BLOCKS }]);
  expect(await app.publishing.getActivityFeed(page)).toEqual(feed);
  await expectRefusal(() => outline(app, { id: 1 }, { at: middle }), 'PRUNED', 'has been pruned');
  expect(await doctor(app).check()).toEqual([]);
});
