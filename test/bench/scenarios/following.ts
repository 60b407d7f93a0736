import { atMost } from '../report/row.js';
import type { Scenario } from './scenario.js';

const STEPS = {
  feed: 'a page of the feed',
  newest: 'the newest page of the log',
  time: 'a page of the log by time',
  type: 'a page of the log by a rare type',
  busyType: 'a page of the log by a busy type',
  author: 'a page of the log by a rare author',
  busyAuthor: 'a page of the log by a busy author',
};

export const following: Scenario = {
  name: 'following',
  title: 'The change feed and the log',
  async *run(bench) {
    const readers = await bench.enterAll([
      { kind: 'snapshots', workload: 'following', amount: 1 },
      { kind: 'snapshots', workload: 'following', amount: 10 },
    ]);
    const [standard, grown] = await bench.contest(readers, { warmUp: 20, rounds: 100, calls: 1 });
    for (const [step, work] of Object.entries(STEPS)) {
      yield {
        work: `${work}, 10 times the history`,
        measured: grown[step],
        reference: standard[step],
        target: atMost(1.3),
      };
    }
  },
};
