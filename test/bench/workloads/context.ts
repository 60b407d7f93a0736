import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import type { Product } from '../contestants/product.js';
import { Image } from '../site/entities.js';
import { scatter } from '../site/shape.js';
import type { Workload } from './workload.js';

const STEPS = ['without', 'twin', 'withContext'];

/**
 * Saves with a context and without, in turn and in one process: two processes differ by more than a context costs.
 * Each save is a request of its own, so each stores its context.
 */
export async function saveWithContext({ dataSource, authors, history }: Product): Promise<Workload> {
  const images = dataSource.getRepository(Image);
  const count = await images.count();
  let edits = 0;
  return {
    async call(meter, index) {
      for (const place of STEPS.keys()) {
        const step = STEPS[(index + place) % STEPS.length];
        const image = await images.findOneByOrFail({ id: scatter(edits++, count) });
        image.caption = `${step} ${edits}`;
        const context = { requestId: randomUUID(), ip: '192.0.2.1', reason: 'A better caption' };
        const options = step === 'withContext' ? { context } : {};
        await meter.time(step, () => authors.run(authors.current(), () => images.save(image), options));
      }
    },
    async verify() {
      const { items } = await history.log({ limit: 30 });
      assert.equal(items.filter(({ context }) => context !== null).length, 10);
      for (const { subject, context } of items)
        assert.equal(context !== null, subject.title!.startsWith('withContext'));
    },
  };
}
