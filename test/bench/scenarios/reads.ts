import { atMost, control } from '../report/row.js';
import type { Scenario } from './scenario.js';

const POINTS = [
  { workload: 'liveRead', work: 'live', ratio: 1.05 },
  { workload: 'pastRead', work: 'at a snapshot', ratio: 1.6 },
  { workload: 'releaseRead', work: 'in a release', ratio: 2 },
  { workload: 'copiedReleaseRead', work: 'in a release with `copy`', ratio: 1.05 },
] as const;

export const reads: Scenario = {
  name: 'reads',
  title: 'Reading a page with the 20 records it owns',
  async *run(bench) {
    const contestants = await bench.enterAll([
      { kind: 'bare', workload: 'draftRead' },
      { kind: 'bare', workload: 'draftRead' },
      ...POINTS.map(({ workload }) => ({ kind: 'snapshots' as const, workload })),
    ]);
    const [bare, twin, ...points] = await bench.contest(contestants, {
      warmUp: 80,
      rounds: 200,
      calls: 5,
    });

    yield control(twin.read, bare.read);
    for (const [index, { work, ratio }] of POINTS.entries()) {
      yield {
        work: `${work}, over bare`,
        measured: points[index].read,
        reference: bare.read,
        target: atMost(ratio),
      };
    }
  },
};
