import { atMost } from '../report/row.js';
import { siteOf } from '../site/shape.js';
import type { Scenario } from './scenario.js';

export const batch: Scenario = {
  name: 'batch',
  title: 'Reading a page in a batch of 100 pages',
  async *run(bench) {
    const cases = [
      { work: 'a title and an image changed in each', amount: 1 },
      { work: 'the same, 10 times the site', amount: 1, shape: siteOf(bench.site.pages * 10) },
      { work: 'a title and all 12 images changed in each', amount: 12 },
    ];
    const readers = await bench.enterAll(
      cases.map(({ amount, shape }) => ({ kind: 'snapshots', workload: 'batchRead', amount, shape })),
    );
    const results = await bench.contest(readers, { warmUp: 40, rounds: 200, calls: 4 });
    for (const [index, { work }] of cases.entries()) {
      const { batch: measured, live: reference } = results[index];
      yield { work: `${work}, over a live read`, measured, reference, target: atMost(2) };
    }
  },
};
