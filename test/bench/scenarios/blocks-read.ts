import { atMost } from '../report/row.js';
import { siteOf } from '../site/shape.js';
import type { Scenario } from './scenario.js';

const FACTOR = 10;

/** `pages` says whether the site must have a page for each of the `amount`. */
const CASES = [
  {
    workload: 'pastAfterIndexedEdits',
    amount: 1000,
    work: 'a page at an old snapshot, after edits of an indexed column',
  },
  {
    workload: 'unpublishSharing',
    amount: 200,
    pages: true,
    work: 'unpublish a page, whose image other pages share',
  },
  {
    workload: 'timelineOfTwo',
    amount: 1000,
    work: "20 entries of the timeline, after two authors' edits in turn",
  },
  {
    workload: 'timelineOfOne',
    amount: 1000,
    work: "the first page of the timeline, after one author's edits",
  },
  {
    workload: 'pendingPages',
    amount: 1000,
    pages: true,
    work: '20 entries of `pending`, among pending pages',
  },
] as const;

export const blocksRead: Scenario = {
  name: 'blocks',
  title: `Blocks that PostgreSQL reads, with ${FACTOR} times the size over the usual size`,
  async *run(bench) {
    for (const { workload, work, ...size } of CASES) {
      const amount = bench.scaled(size.amount);
      const shape = siteOf('pages' in size ? amount * FACTOR : 1000);
      const contestants = await bench.enterAll(
        [amount, amount * FACTOR].map((amount) => ({ kind: 'snapshots', workload, amount, shape })),
      );
      const [usual, large] = await bench.contest(contestants, { warmUp: 6, rounds: 3, calls: 1 });
      yield {
        work: `${work}: ${amount * FACTOR} over ${amount}`,
        unit: 'blocks',
        measured: large.blocks,
        reference: usual.blocks,
        target: atMost(1.3),
      };
      await bench.dismissContestants();
    }
  },
};
