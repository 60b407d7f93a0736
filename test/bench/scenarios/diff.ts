import { EDITS } from '../site/edits.js';
import { siteOf } from '../site/shape.js';
import type { Scenario } from './scenario.js';

export const diff: Scenario = {
  name: 'diff',
  title: 'Comparing large documents and long lists, over reading them at both points',
  async *run(bench) {
    const contestant = await bench.enter('documents', siteOf(1), true);
    for (const [place, { name }] of EDITS.entries()) {
      await contestant.begin('diff', place);
      const [samples] = await bench.contest([contestant], { warmUp: 1, rounds: 10, calls: 1 });
      yield { work: `${name}: time`, measured: samples.diff, reference: samples.read };
      yield {
        work: `${name}: peak heap`,
        unit: 'bytes',
        measured: samples['diff heap'],
        reference: samples['read heap'],
      };
    }
  },
};
