import assert from 'node:assert/strict';
import { ref } from 'nestjs-snapshots';
import type { DataSource, SelectQueryBuilder } from 'typeorm';
import type { Product } from '../contestants/product.js';
import { Image, Page } from '../site/entities.js';
import { pageOfImage, scatter } from '../site/shape.js';
import type { Workload } from './workload.js';

const MODIFIED = 10;
const EARLIER_PUBLISHES = 500;
const RELEASE = '1.0.0';

/** Two statements. `getManyAndCount` would skip the second for a short list. */
async function listAndCount(pages: SelectQueryBuilder<Page>): Promise<[Page[], number]> {
  return [await pages.orderBy('page.id').take(20).getMany(), await pages.getCount()];
}

export async function bareList({ manager }: DataSource): Promise<Workload> {
  const total = await manager.count(Page);
  return {
    async call(meter) {
      const [, count] = await meter.time('list', () =>
        listAndCount(manager.createQueryBuilder(Page, 'page')),
      );
      assert.equal(count, total);
    },
  };
}

/** Edits one image in each of some pages, and returns the ids of those pages. */
async function editImages({ dataSource }: Product, pages: number, caption: string): Promise<number[]> {
  const count = await dataSource.manager.count(Image);
  const ids = Array.from({ length: pages }, (_, index) => scatter(index, count));
  for (const id of ids) await dataSource.manager.update(Image, id, { caption });
  return ids.map(pageOfImage);
}

/** A site with a past of edits and publishes, then a release, then ten pending edits. */
export async function siteLists(product: Product): Promise<Workload> {
  const { dataSource, publishing, releases } = product;
  const edited = await editImages(product, EARLIER_PUBLISHES, 'Published');
  await publishing.publish(edited.map((id) => ref(Page, id)));
  await releases.create({ number: RELEASE });
  const expected = [...new Set(await editImages(product, MODIFIED, 'Pending'))].sort((a, b) => a - b);
  await dataSource.query('VACUUM ANALYZE');

  const modified = () =>
    dataSource.manager.createQueryBuilder(Page, 'page').where(publishing.condition(Page, 'page', 'modified'));
  return {
    async call(meter) {
      const [pages, count] = await meter.time('list', () => listAndCount(modified()));
      assert.deepEqual([pages.map(({ id }) => id), count], [expected, expected.length]);

      const pending = await meter.time('pending', () => publishing.pending({ type: Page }));
      assert.equal(pending.items.length, expected.length);

      const compared = await meter.time('compare', () => releases.compare(RELEASE, 'draft'));
      assert.equal(compared.items.length, MODIFIED);
    },
  };
}

/** Follows `siteLists`. */
export function siteRestore(product: Product): Workload {
  return {
    async call(meter) {
      const { changeCount } = await meter.time('restore', () => product.releases.restore(RELEASE));
      assert.equal(changeCount, MODIFIED);
      await editImages(product, MODIFIED, 'Pending');
    },
  };
}
