import assert from 'node:assert/strict';
import { type Point, ref } from 'nestjs-snapshots';
import type { Product } from '../contestants/product.js';
import { Image, Page } from '../site/entities.js';
import { retitlePages, rewriteRecords } from '../site/rewrite.js';
import { type Find, findPage, readPages } from './reads.js';
import type { Workload } from './workload.js';

// Pages are seeded, and so published, as "Page <id>". They are "Past <id>" at the marked snapshot
// and "Next <id>" in the draft, so a read that went to the wrong point fails.

function readAt(
  { dataSource, stages }: Product,
  point: Point,
  label: string,
  find: Find = findPage,
): Promise<Workload> {
  return readPages(dataSource, label, (id) => stages.run(point, () => find(dataSource.manager, id)));
}

export async function liveRead(product: Product, find?: Find): Promise<Workload> {
  await retitlePages(product.dataSource, 'Next');
  return readAt(product, 'live', 'Page', find);
}

/** Rewrites every record `rewrites` times, and reads at a snapshot taken halfway through. */
export async function pastRead(product: Product, rewrites: number): Promise<Workload> {
  const { dataSource, history } = product;
  let done = 0;
  while (done < rewrites / 2) await rewriteRecords(dataSource, `Take ${++done},`);
  await retitlePages(dataSource, 'Past');
  const point = await product.markPoint(1);
  while (done < rewrites) await rewriteRecords(dataSource, `Take ${++done},`);
  await retitlePages(dataSource, 'Next');

  const { items } = await history.revisions(ref(Image, 1), { limit: 1 });
  assert.equal(items[0].version, 1 + rewrites);
  return readAt(product, point, 'Past');
}

export async function releaseRead(product: Product, { copy }: { copy: boolean }) {
  const number = '1.0.0';
  await product.releases.create({ number, copy });
  await retitlePages(product.dataSource, 'Next');
  // The first page to be read now differs between the release and live.
  await product.publishing.publish(ref(Page, 1));
  return readAt(product, { release: number }, 'Page');
}
