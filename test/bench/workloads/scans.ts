import assert from 'node:assert/strict';
import type { DataSource } from 'typeorm';
import type { Product } from '../contestants/product.js';
import { Image } from '../site/entities.js';
import { scatter } from '../site/shape.js';
import type { Workload } from './workload.js';

type At = <Result>(read: () => Promise<Result>) => Promise<Result>;

/** Counts the images, and finds one by its caption, which has no index. */
export async function scanImages(dataSource: DataSource, at: At = (read) => read()): Promise<Workload> {
  await dataSource.query('VACUUM ANALYZE');
  const images = dataSource.getRepository(Image);
  const total = await at(() => images.count());
  return {
    async call(meter, index) {
      assert.equal(await meter.time('count', () => at(() => images.count())), total);

      // The first of these is one that has changed since.
      const id = scatter(index, total);
      const found = await meter.time('filter', () => at(() => images.findBy({ caption: `Image ${id}` })));
      assert.deepEqual(
        found.map((image) => image.id),
        [id],
      );
    },
  };
}

/** One image in a thousand changes after the point. */
export async function pastScan(product: Product): Promise<Workload> {
  const point = await product.markPoint(1);
  await product.dataSource.query(`UPDATE image SET caption = 'Next' WHERE id % 1000 = 1`);
  return scanImages(product.dataSource, (read) => product.stages.run(point, read));
}
