import { atMost, control } from '../report/row.js';
import type { Scenario } from './scenario.js';

export const context: Scenario = {
  name: 'context',
  title: 'Saving one image with a context',
  async *run(bench) {
    const writers = await bench.enterAll([
      { kind: 'snapshots', workload: 'save' },
      { kind: 'snapshots', workload: 'save' },
      { kind: 'snapshots', workload: 'saveWithContext' },
    ]);
    const [without, twin, withContext] = await bench.contest(writers, { warmUp: 100, rounds: 600, calls: 5 });
    yield { ...control(twin.save, without.save), work: 'control: captured `save`, over captured `save`' };
    yield {
      work: 'captured `save` with a context, over one without',
      measured: withContext.save,
      reference: without.save,
      target: atMost(1.05),
    };
  },
};
