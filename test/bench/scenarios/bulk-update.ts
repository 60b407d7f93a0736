import { formatCount } from '../report/format.js';
import { atMost, control } from '../report/row.js';
import type { Scenario } from './scenario.js';

export const bulkUpdate: Scenario = {
  name: 'bulk-update',
  title: 'One UPDATE of many rows',
  async *run(bench) {
    const entry = { workload: 'bulkUpdate', amount: bench.scaled(100_000) } as const;
    const contestants = await bench.enterAll([
      { kind: 'bare', ...entry },
      { kind: 'bare', ...entry },
      { kind: 'snapshots', ...entry },
      { kind: 'bare', ...entry, workload: 'plainTriggerBulkUpdate' },
    ]);
    const [bare, twin, captured, triggered] = await bench.contest(contestants, {
      warmUp: 1,
      rounds: 9,
      calls: 1,
    });

    yield control(twin.update, bare.update);
    yield {
      work: `captured UPDATE of ${formatCount(entry.amount)} rows, over bare`,
      measured: captured.update,
      reference: bare.update,
      target: atMost(2.2),
    };
    yield {
      work: 'floor: the same with a plain copying trigger, over bare',
      measured: triggered.update,
      reference: bare.update,
    };
  },
};
