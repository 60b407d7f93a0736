import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { ref } from 'nestjs-snapshots';
import type { EntityManager } from 'typeorm';
import type { Product } from '../contestants/product.js';
import { Page } from '../site/entities.js';
import { BLOCKS_PER_PAGE } from '../site/shape.js';
import { findPage } from './reads.js';
import type { Workload } from './workload.js';

const BLOCKS_READ = `
  SELECT sum(pg_stat_get_xact_blocks_fetched(oid))::integer AS blocks
  FROM pg_class
  WHERE relnamespace <> 'pg_catalog'::regnamespace`;
const TWENTY = { limit: 20 };
const page = ref(Page, 1);

/** Counts the blocks of tables and indexes that some work reads. The work is rolled back, so each call does the same. */
async function counting(
  { dataSource }: Product,
  work: (manager: EntityManager) => Promise<void>,
): Promise<Workload> {
  await dataSource.query('VACUUM ANALYZE');
  const runner = dataSource.createQueryRunner();
  const blocksRead = async () => ((await runner.query(BLOCKS_READ)) as { blocks: number }[])[0].blocks;
  return {
    async call(meter) {
      await runner.startTransaction();
      const before = await blocksRead();
      await work(runner.manager);
      meter.record('blocks', (await blocksRead()) - before);
      await runner.rollbackTransaction();
    },
    verify: () => runner.release(),
  };
}

export async function pastAfterIndexedEdits(product: Product, edits: number): Promise<Workload> {
  const { dataSource, stages } = product;
  const point = await product.markPoint(1);
  const { slug } = await findPage(dataSource.manager, 1);
  for (let edit = 1; edit <= edits; edit++)
    await dataSource.manager.update(Page, 1, { slug: `edit-${edit}` });

  return counting(product, async (manager) => {
    assert.equal((await stages.run(point, () => findPage(manager, 1))).slug, slug);
  });
}

export async function unpublishSharing(product: Product, pages: number): Promise<Workload> {
  const { dataSource, publishing } = product;
  await dataSource.query(
    `INSERT INTO gallery_image (gallery_id, image_id) SELECT n * ${BLOCKS_PER_PAGE}, 1 FROM generate_series(2, ${pages}) n`,
  );
  await publishing.publish(Array.from({ length: pages }, (_, place) => ref(Page, place + 1)));

  return counting(product, async (manager) => {
    const { changes } = await publishing.unpublish(page, { manager });
    assert(changes.some(({ type, id }) => type === 'Image' && id === 2));
    assert(!changes.some(({ type, id, action }) => type === 'Image' && id === 1 && action === 'UNPUBLISHED'));
  });
}

export async function timelineAfterEdits(
  product: Product,
  edits: number,
  authorCount: number,
): Promise<Workload> {
  const { authors, dataSource, history } = product;
  for (let edit = 1; edit <= edits; edit++) {
    const author = { type: 'User', id: String(edit % authorCount) };
    await authors.run(author, () => dataSource.manager.update(Page, 1, { title: `Edit ${edit}` }));
  }

  return counting(product, async (manager) => {
    const { items } = await history.timeline(page, { ...TWENTY, manager });
    assert.equal(items[0].changes[0].title, `Edit ${edits}`);
    assert(authorCount === 1 || items.length === TWENTY.limit);
  });
}

export async function pendingPages(product: Product, pages: number): Promise<Workload> {
  const { dataSource, publishing } = product;
  await dataSource.query(
    `UPDATE block SET heading = 'Edited' WHERE id % ${BLOCKS_PER_PAGE} = 0 AND page_id <= ${pages}`,
  );
  // The first list has the pending records tallied in the background.
  await publishing.pending(TWENTY);
  await sleep(5000);

  return counting(product, async (manager) => {
    const { items } = await publishing.pending({ ...TWENTY, underOwners: true, manager });
    assert.deepEqual(
      items.map(({ type }) => type),
      Array(TWENTY.limit).fill('Page'),
    );
  });
}
