import assert from 'node:assert/strict';
import { ref } from 'nestjs-snapshots';
import type { Product } from '../contestants/product.js';
import { Page } from '../site/entities.js';
import { leavesOf } from '../site/long-page.js';
import { retitlePages } from '../site/rewrite.js';
import { BLOCKS_PER_PAGE, IMAGES_PER_GALLERY, scatter } from '../site/shape.js';
import { findPage } from './reads.js';
import type { Workload } from './workload.js';

const MEMBERS = 100;
const IMAGES_PER_PAGE = BLOCKS_PER_PAGE * IMAGES_PER_GALLERY;

/** Reads the pages of a batch in turns, there and on live. Each has a new title, and `images` new captions. */
export async function batchRead(product: Product, images: number): Promise<Workload> {
  const { batches, dataSource, stages } = product;
  const pages = await dataSource.manager.count(Page);
  const members = Array.from({ length: Math.min(MEMBERS, pages) }, (_, index) => scatter(index, pages));
  await retitlePages(dataSource, 'Batched');
  const { id: batch } = await batches.create({ name: 'Launch' });
  for (const id of members) {
    const firstImage = (id - 1) * IMAGES_PER_PAGE + 1;
    await dataSource.query(`UPDATE image SET caption = 'Batched' WHERE id >= $1 AND id < $2`, [
      firstImage,
      firstImage + images,
    ]);
    await batches.add(batch, ref(Page, id));
  }
  await retitlePages(dataSource, 'Next');
  await dataSource.query('VACUUM ANALYZE');

  const reads = [
    { step: 'live', point: 'live' as const, label: 'Page', captions: 0 },
    { step: 'batch', point: { batch }, label: 'Batched', captions: images },
  ];
  return {
    async call(meter, index) {
      const id = members[index % members.length];
      for (const { step, point, label, captions } of index % 2 ? reads : [...reads].reverse()) {
        const page = await meter.time(step, () => stages.run(point, () => findPage(dataSource.manager, id)));
        const leaves = leavesOf(page);
        assert.equal(page.title, `${label} ${id}`);
        assert.equal(leaves.length, IMAGES_PER_PAGE);
        assert.equal(leaves.filter(({ caption }) => caption === 'Batched').length, captions);
      }
    },
  };
}
