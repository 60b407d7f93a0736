import type { Samples } from '../harness/protocol.js';
import { formatCount, formatTime } from '../report/format.js';
import { type Row, underMegabytes } from '../report/row.js';
import { countRecords, graphOf, type Shape } from '../site/shape.js';
import { largestGraph } from './largest-graph.js';
import type { Scenario } from './scenario.js';

function peak(samples: Samples, step: string, shape: Shape, megabytes: number): Row {
  const work = step === 'boot' ? 'baseline' : step;
  return {
    work: `${work} of ${formatCount(countRecords(shape))} records`,
    unit: 'bytes',
    measured: samples[`${step} heap`],
    note: `in ${formatTime(samples[step][0])}`,
    target: underMegabytes(megabytes),
  };
}

export const heap: Scenario = {
  name: 'heap',
  title: 'Peak Node heap when every record of one graph has changed',
  async *run(bench) {
    const large = largestGraph(bench);
    const small = graphOf(countRecords(large) / 10);

    const onSmall = await bench.enter('snapshots', small, true);
    yield peak(await onSmall.solo('wholeGraph', 1), 'publish', small, 150);

    // Setting the workload up checks the baseline, so its row comes after that.
    const onLarge = await (await bench.enter('snapshots', large)).begin('wholeGraph');
    const { firstBoot } = await bench.sites.template('snapshots', large);
    yield peak(firstBoot, 'boot', large, 200);
    for (const step of ['publish', 'rollback', 'prune']) {
      yield peak(await onLarge.call(1), step, large, 200);
    }
  },
};
