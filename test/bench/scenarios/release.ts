import { formatCount } from '../report/format.js';
import { atMost } from '../report/row.js';
import { countRecords, graphOf } from '../site/shape.js';
import { largestGraph } from './largest-graph.js';
import type { Scenario } from './scenario.js';

export const release: Scenario = {
  name: 'release',
  title: 'Creating a release',
  async *run(bench) {
    const large = largestGraph(bench);
    const small = graphOf(countRecords(large) / 100);
    const [many, few] = [large, small].map((shape) => formatCount(countRecords(shape)));

    const [onLarge, onSmall, copier] = await bench.enterAll([
      { kind: 'snapshots', workload: 'createRelease', shape: large },
      { kind: 'snapshots', workload: 'createRelease', shape: small, exclusive: true },
      { kind: 'bare', workload: 'copyTables', shape: large, exclusive: true },
    ]);
    const created = await bench.contest([onLarge, onSmall], { warmUp: 10, rounds: 50, calls: 2 });
    yield {
      work: `on ${many} records, over ${few}`,
      measured: created[0].create,
      reference: created[1].create,
      target: atMost(1.5),
    };

    const [copied] = await bench.contest([copier], { warmUp: 0, rounds: 3, calls: 1 });
    yield {
      work: `on ${many} records, over a copy of the tables with their indexes`,
      measured: created[0].create,
      reference: copied.copy,
    };
  },
};
