import { atMost } from '../report/row.js';
import { LONG_PAGE_BLOCKS } from '../site/long-page.js';
import type { Scenario } from './scenario.js';

const WEIGHED_EDITS = 100;

export const payload: Scenario = {
  name: 'payload',
  title: `A page of ${LONG_PAGE_BLOCKS} blocks, beside Payload`,
  peers: 'required',
  async *run(bench) {
    const contestants = await bench.enterAll([
      { kind: 'snapshots', workload: 'longPageEdit' },
      { kind: 'payload', workload: 'longPageEdit' },
    ]);
    const edits = await bench.contest(contestants, { warmUp: 5, rounds: 15, calls: 4 });
    yield {
      work: 'edit one image and record it, over Payload',
      measured: edits[0].edit,
      reference: edits[1].edit,
      target: atMost(1 / 10),
    };

    for (const contestant of contestants) await contestant.begin('longPagePublish');
    const publishes = await bench.contest(contestants, { warmUp: 3, rounds: 10, calls: 4 });
    yield {
      work: 'publish that edit, over Payload',
      measured: publishes[0].publish,
      reference: publishes[1].publish,
      target: atMost(1 / 10),
    };

    const ours = await contestants[0].solo('longPageBytes', WEIGHED_EDITS);
    const theirs = await contestants[1].solo('longPageBytes', WEIGHED_EDITS);
    yield {
      work: `growth of tables and indexes per edit (mean of ${WEIGHED_EDITS}), over Payload`,
      unit: 'bytes',
      measured: ours.stored,
      reference: theirs.stored,
      target: atMost(1 / 20),
    };
    yield {
      work: 'write-ahead log per edit, over Payload',
      unit: 'bytes',
      measured: ours.wal,
      reference: theirs.wal,
      target: atMost(1 / 20),
    };
  },
};
