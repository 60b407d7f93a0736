import assert from 'node:assert/strict';
import { type Point, ref } from 'nestjs-snapshots';
import type { Product } from '../contestants/product.js';
import { Image, labels, Page } from '../site/entities.js';
import { rewriteRecords } from '../site/rewrite.js';
import { scatter } from '../site/shape.js';
import type { Workload } from './workload.js';

const LABEL = 'Rewritten';
const CHECKED_IMAGES = 50;

/**
 * On a site of one page: changes every record, and then each call takes the next of three steps,
 * publish, rollback and prune.
 */
export async function wholeGraph(product: Product): Promise<Workload> {
  const { dataSource, history, pruning, publishing, stages } = product;
  const page = ref(Page, 1);

  const countRecords = async (point: Point, prefix: string) => {
    let total = 0;
    for (const { entity, column } of labels) {
      total += await stages.run(point, () =>
        dataSource.manager
          .createQueryBuilder(entity, 'record')
          .where(`starts_with(record.${column}, :prefix)`, { prefix })
          .getCount(),
      );
    }
    return total;
  };

  const images = await dataSource.manager.count(Image);
  const countRevisions = () =>
    Promise.all(
      Array.from({ length: CHECKED_IMAGES }, async (_, index) => {
        const { items } = await history.revisions(ref(Image, scatter(index, images)));
        return items.length;
      }),
    );

  const records = await countRecords('draft', '');
  assert.equal(await countRecords('live', ''), records, 'The baseline left records out.');
  const point = await product.markPoint(1);
  await rewriteRecords(dataSource, LABEL);

  const steps: Workload['call'][] = [
    async (meter) => {
      await meter.timeWithHeap('publish', () => publishing.publish(page));
      assert.equal(await countRecords('live', LABEL), records);
    },
    async (meter) => {
      await meter.timeWithHeap('rollback', () => history.rollback(page, point));
      assert.equal(await countRecords('draft', LABEL), 0);
      assert.equal(await countRecords('draft', ''), records);
    },
    async (meter) => {
      const before = await countRevisions();
      await meter.timeWithHeap('prune', () => pruning.prune({ olderThan: new Date() }));
      const after = await countRevisions();
      for (const [index, left] of after.entries()) {
        assert(
          left > 0 && left < before[index],
          `Pruning left ${left} of an image's ${before[index]} revisions.`,
        );
      }
    },
  ];

  return {
    async call(meter, index) {
      await dataSource.query('ANALYZE');
      await steps[index](meter, index);
    },
  };
}
