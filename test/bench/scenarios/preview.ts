import { formatCount, formatTime } from '../report/format.js';
import { underMegabytes } from '../report/row.js';
import { median } from '../report/statistics.js';
import { siteOf } from '../site/shape.js';
import type { Scenario } from './scenario.js';

export const preview: Scenario = {
  name: 'preview',
  title: 'Growth of the Node heap while a large preview is paged',
  async *run(bench) {
    const [records, pages] = [bench.scaled(50_000), bench.scaled(1000)];
    const contestant = await bench.enter('shelves', siteOf(1), true);
    await contestant.begin('previewPaging', records);
    const { growth, page } = await contestant.call(pages);
    yield {
      work: `${formatCount(2 * pages)} different statements in a preview of ${formatCount(records)} records`,
      unit: 'bytes',
      measured: [Math.max(...growth)],
      note: `${formatTime(median(page))} for each page`,
      target: underMegabytes(50),
    };
  },
};
