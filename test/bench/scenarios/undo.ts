import { formatCount } from '../report/format.js';
import { atMost, underMegabytes } from '../report/row.js';
import { countRecords, graphOf } from '../site/shape.js';
import type { Scenario } from './scenario.js';

const EDITS = 100_000;
const FACTOR = 10;

export const undo: Scenario = {
  name: 'undo',
  title: 'Undoing many edits, over rolling them back; and one edit on a long history, over a short one',
  async *run(bench) {
    const shape = graphOf(bench.scaled(EDITS));
    const all = await (await bench.enter('snapshots', shape, true)).solo('undoAll', 2);
    const work = `undo of ${formatCount(countRecords(shape))} edits`;
    yield { work, measured: all.undo, reference: all.rollback, target: atMost(2) };
    yield {
      work: `${work}: peak heap`,
      unit: 'bytes',
      measured: all['undo heap'],
      target: underMegabytes(150),
    };
    await bench.dismissContestants();

    const entry = { kind: 'snapshots', workload: 'undoOne' } as const;
    const contestants = await bench.enterAll([entry, { ...entry, amount: FACTOR - 1 }]);
    const [short, long] = await bench.contest(contestants, { warmUp: 20, rounds: 100, calls: 1 });
    for (const [step, reference] of Object.entries(short)) {
      const measured = long[step];
      yield {
        work: `undo of one edit by ${step}, ${FACTOR} times the revisions`,
        measured,
        reference,
        target: atMost(1.3),
      };
    }
  },
};
