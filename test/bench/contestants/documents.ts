import type { Connection } from '../harness/protocol.js';
import { Article, Section } from '../site/documents.js';
import { autosave } from '../workloads/autosave.js';
import { diff } from '../workloads/diff.js';
import type { Application } from './application.js';
import { bootProduct } from './product.js';

export async function boot({ url, firstBoot }: Connection): Promise<Application> {
  const product = await bootProduct(url, {}, { entities: [Article, Section], synchronize: firstBoot });
  return {
    workloads: { diff: (place) => diff(product, place), autosave: () => Promise.resolve(autosave(product)) },
  };
}
