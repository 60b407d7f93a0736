import { atMost } from '../report/row.js';
import { siteOf } from '../site/shape.js';
import type { Scenario } from './scenario.js';

const STEPS = {
  list: 'list and count the modified pages',
  pending: '`pending`',
  compare: 'compare a release with the draft',
};

export const site: Scenario = {
  name: 'site',
  title: 'Work across the site, with 10 pending edits',
  async *run(bench) {
    const contestants = await bench.enterAll([
      { kind: 'bare', workload: 'bareList' },
      { kind: 'snapshots', workload: 'siteLists' },
      { kind: 'snapshots', workload: 'siteLists', shape: siteOf(bench.site.pages * 10) },
    ]);
    const [bare, standard, grown] = await bench.contest(contestants, { warmUp: 30, rounds: 100, calls: 2 });
    for (const [step, work] of Object.entries(STEPS)) {
      const measured = standard[step];
      yield {
        work: `${work}, over a bare list and count`,
        measured,
        reference: bare.list,
        target: atMost(10),
      };
      yield {
        work: `${work}, 10 times the site`,
        measured: grown[step],
        reference: measured,
        target: atMost(1.3),
      };
    }

    const restoring = contestants.slice(1);
    for (const contestant of restoring) await contestant.begin('siteRestore');
    const [small, large] = await bench.contest(restoring, { warmUp: 10, rounds: 30, calls: 1 });
    yield {
      work: 'restore that release, 10 times the site',
      measured: large.restore,
      reference: small.restore,
      target: atMost(1.3),
    };
  },
};
