import { atMost, control } from '../report/row.js';
import type { Scenario } from './scenario.js';

export const context: Scenario = {
  name: 'context',
  title: 'Saving one image with a context',
  async *run(bench) {
    const writer = await bench.enterAll([{ kind: 'snapshots', workload: 'saveWithContext' }]);
    const [{ without, twin, withContext }] = await bench.contest(writer, {
      warmUp: 100,
      rounds: 600,
      calls: 6,
    });
    yield { ...control(twin, without), work: 'control: captured `save`, over captured `save`' };
    yield {
      work: 'captured `save` with a context, over one without',
      measured: withContext,
      reference: without,
      target: atMost(1.05),
    };
  },
};
