import assert from 'node:assert/strict';
import type { DataSource, EntityManager } from 'typeorm';
import { Page } from '../site/entities.js';
import { leavesOf } from '../site/long-page.js';
import { retitlePages } from '../site/rewrite.js';
import { BLOCKS_PER_PAGE, IMAGES_PER_GALLERY, scatter } from '../site/shape.js';
import type { Workload } from './workload.js';

/** One statement. `findOne` would send a second, for the id, and dilute the cost of the join. */
export async function findPage(manager: EntityManager, id: number): Promise<Page> {
  const [page] = await manager.find(Page, {
    where: { id },
    relations: { blocks: { galleries: { images: true } } },
  });
  assert(page, `Page ${id} was not found.`);
  return page;
}

/** Reads pages with their graphs. Each must be whole, and titled as at the point that is read. */
export async function readPages(
  dataSource: DataSource,
  label: string,
  read: (id: number) => Promise<Page>,
): Promise<Workload> {
  await dataSource.query('VACUUM ANALYZE');
  const pages = await dataSource.manager.count(Page);
  return {
    async call(meter, index) {
      const id = scatter(index, pages);
      const page = await meter.time('read', () => read(id));
      assert.equal(page.title, `${label} ${id}`);
      assert.equal(leavesOf(page).length, BLOCKS_PER_PAGE * IMAGES_PER_GALLERY);
    },
  };
}

export async function draftRead(dataSource: DataSource): Promise<Workload> {
  await retitlePages(dataSource, 'Next');
  return readPages(dataSource, 'Next', (id) => findPage(dataSource.manager, id));
}
