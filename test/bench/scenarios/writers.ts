import { atMost, control } from '../report/row.js';
import type { Scenario } from './scenario.js';

const WRITERS = 8;

export const writers: Scenario = {
  name: 'writers',
  title: 'Concurrent writers',
  async *run(bench) {
    const entry = { workload: 'concurrentSaves', amount: WRITERS } as const;
    const contestants = await bench.enterAll([
      { kind: 'bare', ...entry },
      { kind: 'bare', ...entry },
      { kind: 'snapshots', ...entry },
    ]);
    const [bare, twin, captured] = await bench.contest(contestants, {
      warmUp: 5,
      rounds: 25,
      calls: 1,
    });

    yield control(twin.saves, bare.saves);
    yield {
      work: `${WRITERS} writers, a batch of captured saves, over bare`,
      measured: captured.saves,
      reference: bare.saves,
      target: atMost(1.3),
    };
  },
};
