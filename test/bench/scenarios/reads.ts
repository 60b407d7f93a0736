import { atMost, control } from '../report/row.js';
import type { Scenario } from './scenario.js';

const POINTS = [
  { kind: 'snapshots', workload: 'liveRead', work: 'live', ratio: 1.05 },
  { kind: 'snapshots', workload: 'pastRead', work: 'at a snapshot', ratio: 1.6 },
  { kind: 'snapshots', workload: 'releaseRead', work: 'in a release', ratio: 2 },
  { kind: 'prepared', workload: 'pastRead', work: 'at a snapshot with `preparedReads`', ratio: 1.2 },
  { kind: 'prepared', workload: 'releaseRead', work: 'in a release with `preparedReads`', ratio: 1.2 },
  { kind: 'snapshots', workload: 'copiedReleaseRead', work: 'in a release with `copy`', ratio: 1.05 },
] as const;

export const reads: Scenario = {
  name: 'reads',
  title: 'Reading a page with the 20 records it owns',
  async *run(bench) {
    const contestants = await bench.enterAll([
      { kind: 'bare', workload: 'draftRead' },
      { kind: 'bare', workload: 'draftRead' },
      { kind: 'bare', workload: 'draftListRead' },
      { kind: 'snapshots', workload: 'liveListRead' },
      ...POINTS.map(({ kind, workload }) => ({ kind, workload })),
    ]);
    const [bare, twin, bareList, liveList, ...points] = await bench.contest(contestants, {
      warmUp: 80,
      rounds: 800,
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
    yield {
      work: 'live, each statement a new text, over bare',
      measured: liveList.read,
      reference: bareList.read,
      target: atMost(1.3),
    };
  },
};
