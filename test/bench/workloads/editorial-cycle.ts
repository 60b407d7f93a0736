import assert from 'node:assert/strict';
import { ref } from 'nestjs-snapshots';
import type { Product } from '../contestants/product.js';
import { Image, Page } from '../site/entities.js';
import { pageOfImage, scatter } from '../site/shape.js';
import type { Workload } from './workload.js';

/** Takes one page a call through every one-page operation, with one edited image pending. */
export async function editorialCycle(product: Product): Promise<Workload> {
  const { dataSource, history, publishing, stages } = product;
  const images = dataSource.getRepository(Image);
  const count = await images.count();

  return {
    async call(meter, index) {
      const id = scatter(index, count);
      const page = ref(Page, pageOfImage(id));
      const load = () => images.findOneByOrFail({ id });

      // Whatever was pending goes live first, so that every site has the same work to do.
      await publishing.publish(page);
      const point = await product.markPoint(pageOfImage(id));
      const image = await load();
      const original = image.caption;
      const edited = `Edit ${index}`;
      image.caption = edited;

      await meter.time('save + snapshot', async () => {
        await meter.time('save', () => images.save(image));
        await product.emitSave(image);
      });

      const status = await meter.time('status', () => publishing.status(page));
      assert.equal(status.state, 'modified');

      const feed = await meter.time('activity feed', () => publishing.getActivityFeed(page));
      assert.deepEqual(
        feed.map(({ subject, action }) => [subject.title, action]),
        [[edited, 'MODIFIED']],
      );

      const { items } = await meter.time('history', () => history.snapshots(page, { limit: 3 }));
      assert.equal(items[0].event, 'formSubmitted.save');

      const diff = await meter.time('diff', () => history.diff(page, point, 'draft'));
      assert(JSON.stringify(diff).includes(edited), 'The diff does not show the edit.');

      await meter.time('publish', () => publishing.publish(page));
      assert.equal((await stages.run('live', load)).caption, edited);

      await meter.time('rollback', () => history.rollback(page, point));
      assert.equal((await load()).caption, original);
    },
  };
}
