import { atMost } from '../report/row.js';
import type { Scenario } from './scenario.js';

export const scans: Scenario = {
  name: 'scans',
  title: 'Reading all images at a point since which 0.1% have changed',
  async *run(bench) {
    const contestants = await bench.enterAll([
      { kind: 'bare', workload: 'draftScan' },
      { kind: 'snapshots', workload: 'pastScan' },
    ]);
    const [draft, past] = await bench.contest(contestants, { warmUp: 10, rounds: 60, calls: 2 });
    yield { work: 'count, over the draft', measured: past.count, reference: draft.count, target: atMost(6) };
    yield {
      work: 'filter by a column with no index, over the draft',
      measured: past.filter,
      reference: draft.filter,
      target: atMost(4),
    };
  },
};
