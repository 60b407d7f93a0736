import assert from 'node:assert/strict';
import { type LogOptions, ref } from 'nestjs-snapshots';
import type { Product } from '../contestants/product.js';
import { Block, Image, Page } from '../site/entities.js';
import { pageOfImage, scatter } from '../site/shape.js';
import type { Workload } from './workload.js';

const PAGE = 50;
const PUBLISHES_PER_ROUND = 300;
const BUSY_AUTHOR = { type: 'User', id: 'busy' };
const RARE_AUTHOR = { type: 'User', id: 'rare' };

/**
 * Each round of history is 300 edits that are each published, and one statement that edits a fifth of the images.
 * The feed, the time, the rare type and the rare author are read in the first round, with all later history after them.
 */
export async function following(product: Product, rounds: number): Promise<Workload> {
  const { dataSource, feed, history, publishing, authors } = product;
  const { manager } = dataSource;
  const images = await manager.count(Image);
  let edits = 0;
  const playRound = async () => {
    await manager.query(`UPDATE image SET caption = 'Bulk ${edits}' WHERE id > ${Math.round(images * 0.8)}`);
    for (let count = 0; count < PUBLISHES_PER_ROUND; count++) {
      const id = scatter(edits++, Math.round(images * 0.7));
      await manager.update(Image, id, { caption: `Edit ${edits}` });
      await publishing.publish(ref(Page, pageOfImage(id)));
    }
  };

  const cursor = await feed.head();
  for (let id = 1; id <= PAGE + 10; id++) {
    await authors.run(RARE_AUTHOR, () => manager.update(Block, id, { heading: 'Rare' }));
  }
  await authors.run(BUSY_AUTHOR, playRound);
  const to = new Date();
  for (let round = 1; round < rounds; round++) await authors.run(BUSY_AUTHOR, playRound);
  await dataSource.query('VACUUM ANALYZE');

  const filters: Record<string, LogOptions> = {
    newest: {},
    time: { to },
    type: { type: Block },
    busyType: { type: Image },
    author: { author: RARE_AUTHOR.id },
    busyAuthor: { author: BUSY_AUTHOR.id },
  };
  return {
    async call(meter) {
      const { items } = await meter.time('feed', () => feed.read({ cursor, limit: PAGE }));
      assert.equal(items.filter(({ affected }) => affected.some(({ type }) => type === 'Page')).length, PAGE);
      for (const [step, filter] of Object.entries(filters)) {
        const page = await meter.time(step, () => history.log({ ...filter, limit: PAGE }));
        assert.equal(page.items.length, PAGE);
      }
    },
  };
}
