import type { Connection } from '../harness/protocol.js';
import { Item, Shelf } from '../site/shelves.js';
import { previewPaging } from '../workloads/preview-paging.js';
import type { Application } from './application.js';
import { bootProduct } from './product.js';

export async function boot({ url, firstBoot }: Connection): Promise<Application> {
  const product = await bootProduct(url, {}, { entities: [Shelf, Item], synchronize: firstBoot });
  return { workloads: { previewPaging: (records) => previewPaging(product, records) } };
}
