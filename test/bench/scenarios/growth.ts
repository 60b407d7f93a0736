import type { Samples } from '../harness/protocol.js';
import { atMost, type Row } from '../report/row.js';
import { siteOf } from '../site/shape.js';
import type { Scenario } from './scenario.js';

const FACTOR = 10;

function* compare([standard, ...grown]: Samples[], name = (step: string) => step): Generator<Row> {
  for (const [step, reference] of Object.entries(standard)) {
    for (const [index, what] of ['records', 'revisions'].entries()) {
      yield {
        work: `${name(step)}, ${FACTOR} times the ${what}`,
        measured: grown[index][step],
        reference,
        target: atMost(1.3),
      };
    }
  }
}

export const growth: Scenario = {
  name: 'growth',
  title: 'One-page operations on a grown site, over the standard site',
  async *run(bench) {
    const entry = { kind: 'snapshots', workload: 'pastRead' } as const;
    const contestants = await bench.enterAll([
      entry,
      { ...entry, shape: siteOf(bench.site.pages * FACTOR) },
      { ...entry, amount: FACTOR - 1 },
    ]);
    const readSchedule = { warmUp: 40, rounds: 100, calls: 5 };
    yield* compare(await bench.contest(contestants, readSchedule), () => 'read at a snapshot');

    for (const contestant of contestants) await contestant.begin('liveRead');
    yield* compare(await bench.contest(contestants, readSchedule), () => 'live read');

    for (const contestant of contestants) await contestant.begin('editorialCycle');
    yield* compare(await bench.contest(contestants, { warmUp: 20, rounds: 100, calls: 1 }));
  },
};
