import assert from 'node:assert/strict';
import { getHeapStatistics } from 'node:v8';
import type { Product } from '../contestants/product.js';
import { Item, Shelf } from '../site/shelves.js';
import type { Workload } from './workload.js';

/** Pages through a preview. With a join, TypeORM sends two statements for a page, and no other page has their texts. */
export async function previewPaging(
  { batches, dataSource, stages }: Product,
  records: number,
): Promise<Workload> {
  const shelf = await dataSource.manager.save(new Shelf());
  await dataSource.query('INSERT INTO item (place, "shelfId") SELECT generate_series(1, $1), $2', [
    records - 1,
    shelf.id,
  ]);
  await dataSource.query('ANALYZE');
  const { id: batch } = await batches.create({ name: 'Catalogue' });
  await batches.add(batch, shelf);

  const readAfter = (place: number) =>
    dataSource.manager
      .createQueryBuilder(Item, 'item')
      .innerJoinAndSelect('item.shelf', 'shelf')
      .where(`item.place BETWEEN ${place} AND ${place + 2}`)
      .orderBy('item.place')
      .skip(1)
      .take(1)
      .getMany();

  const heapAtStart = heapInUse();
  return {
    async call(meter, index) {
      const [item] = await meter.time('page', () => stages.run({ batch }, () => readAfter(index + 1)));
      assert.equal(item.place, index + 2);
      if ((index + 1) % 10 === 0) meter.record('growth', heapInUse() - heapAtStart);
    },
  };
}

/** Long strings may live outside the heap, so those count too. */
function heapInUse(): number {
  globalThis.gc!();
  const { used_heap_size: inside, external_memory: outside } = getHeapStatistics();
  return inside + outside;
}
