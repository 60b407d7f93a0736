import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { ref } from 'nestjs-snapshots';
import type { Product } from '../contestants/product.js';
import { Image, Page } from '../site/entities.js';
import { BLOCKS_PER_PAGE, IMAGES_PER_GALLERY, pageOfImage, scatter } from '../site/shape.js';
import { leavesOf } from '../site/long-page.js';
import { findPage } from './reads.js';
import type { Workload } from './workload.js';

const PAUSE_MS = 10;
const WARM_UP_MS = 300;
let turn = 0;

/** A running instance. From `begin` to `verify` it reads, writes and publishes, and it reports its longest call. */
export async function serve(product: Product): Promise<Workload> {
  const { dataSource, publishing, stages } = product;
  const { manager } = dataSource;
  const images = await manager.count(Image);
  const past = await product.markPoint(1);
  const nextImage = () => scatter(turn++, images);
  const read = (point: 'live' | typeof past) => async () => {
    const page = await stages.run(point, () => findPage(manager, pageOfImage(nextImage())));
    assert.equal(leavesOf(page).length, BLOCKS_PER_PAGE * IMAGES_PER_GALLERY);
  };
  let edited = 1;
  const works = [
    read('live'),
    read(past),
    () => manager.update(Image, (edited = nextImage()), { caption: `Edit ${turn}` }),
    () => publishing.publish(ref(Page, pageOfImage(edited))),
  ];

  let isServing = true;
  let longest = 0;
  const serving = Promise.all(
    works.map(async (work) => {
      while (isServing) {
        const start = performance.now();
        await work();
        longest = Math.max(longest, performance.now() - start);
        await sleep(PAUSE_MS);
      }
    }),
  );
  // `verify` throws it.
  serving.catch(() => undefined);
  await sleep(WARM_UP_MS);
  longest = 0;

  return {
    call: () => sleep(0),
    async verify(meter) {
      await sleep(WARM_UP_MS);
      isServing = false;
      await serving;
      meter.record('longest', longest);
    },
  };
}
