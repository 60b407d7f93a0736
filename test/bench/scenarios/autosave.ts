import { atMostKilobytes } from '../report/row.js';
import { siteOf } from '../site/shape.js';
import type { Scenario } from './scenario.js';

export const autosave: Scenario = {
  name: 'autosave',
  title: 'The history of an article with 100 kB of text',
  async *run(bench) {
    const { edit, left } = await (await bench.enter('documents', siteOf(1), true)).solo('autosave', 1);
    yield {
      work: 'an edit of another field (mean of 300)',
      unit: 'bytes',
      measured: edit,
      target: atMostKilobytes(2),
    };
    yield {
      work: '300 edits of the text with 3 snapshots, after pruning with `keepSnapshots`',
      unit: 'bytes',
      measured: left,
      target: atMostKilobytes(600),
    };
  },
};
