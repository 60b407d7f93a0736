import assert from 'node:assert/strict';
import type { Product } from '../contestants/product.js';
import { Image } from '../site/entities.js';
import type { Workload } from './workload.js';

export function createRelease({ dataSource, releases, stages }: Product): Workload {
  const countImages = () => dataSource.manager.count(Image);
  let newest = '';
  return {
    async call(meter, index) {
      newest = `1.${index}.0`;
      await meter.time('create', () => releases.create({ number: newest }));
    },
    async verify() {
      assert.equal((await releases.latest())?.number, newest);
      assert.equal(await stages.run({ release: newest }, countImages), await countImages());
    },
  };
}
