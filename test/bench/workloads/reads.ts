import assert from 'node:assert/strict';
import { type DataSource, type EntityManager, type FindOperator, Raw } from 'typeorm';
import { Page } from '../site/entities.js';
import { leavesOf } from '../site/long-page.js';
import { retitlePages } from '../site/rewrite.js';
import { BLOCKS_PER_PAGE, IMAGES_PER_GALLERY, scatter } from '../site/shape.js';
import type { Workload } from './workload.js';

/** One statement. `findOne` would send a second, for the id, and dilute the cost of the join. */
export async function findPage(manager: EntityManager, id: number | FindOperator<number>): Promise<Page> {
  const [page] = await manager.find(Page, {
    where: { id },
    relations: { blocks: { galleries: { images: true } } },
  });
  assert(page, 'The page was not found.');
  return page;
}

const LIST_LENGTH = 20;
let absentId = 0;

/** The same read in a text that was never sent before: its id is one of a list of literals. No page has the others. */
export function findPageInList(manager: EntityManager, id: number): Promise<Page> {
  const ids = [id, ...Array.from({ length: LIST_LENGTH - 1 }, () => --absentId)];
  return findPage(
    manager,
    Raw((column) => `${column} IN (${ids.join(', ')})`),
  );
}

export type Find = (manager: EntityManager, id: number) => Promise<Page>;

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

export async function draftRead(dataSource: DataSource, find: Find = findPage): Promise<Workload> {
  await retitlePages(dataSource, 'Next');
  return readPages(dataSource, 'Next', (id) => find(dataSource.manager, id));
}
