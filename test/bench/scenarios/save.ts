import type { Entry } from '../harness/bench.js';
import { atMost, below, control } from '../report/row.js';
import type { Scenario } from './scenario.js';

export const save: Scenario = {
  name: 'save',
  title: 'Saving one image',
  peers: 'optional',
  async *run(bench) {
    const entries: Entry[] = [
      { kind: 'bare', workload: 'save' },
      { kind: 'bare', workload: 'save' },
      { kind: 'snapshots', workload: 'save' },
      { kind: 'snapshots', workload: 'saveAndSnapshot' },
      { kind: 'bare', workload: 'plainTriggerSave' },
      { kind: 'bare', workload: 'saveAndPlainInsert' },
    ];
    if (bench.options.peers) entries.push({ kind: 'typeorm-history', workload: 'save' });

    const results = await bench.contest(await bench.enterAll(entries), {
      warmUp: 100,
      rounds: 300,
      calls: 5,
    });
    const [bare, twin, captured, snapshot, triggered, inserted, peer] = results.map(
      (samples) => samples.save,
    );

    yield control(twin, bare);
    yield {
      work: 'captured `save`, over bare',
      measured: captured,
      reference: bare,
      target: atMost(1.3),
    };
    yield {
      work: '`save` + snapshot, over bare',
      measured: snapshot,
      reference: bare,
      target: atMost(2.2),
    };
    yield {
      work: 'floor: `save` with a plain copying trigger, over bare',
      measured: triggered,
      reference: bare,
    };
    yield { work: 'floor: `save` + one plain INSERT, over bare', measured: inserted, reference: bare };
    if (!bench.options.peers) return;
    yield { work: 'typeorm-history, over bare', measured: peer, reference: bare };
    yield {
      work: 'captured `save`, over typeorm-history',
      measured: captured,
      reference: peer,
      target: below(1),
    };
  },
};
