import assert from 'node:assert/strict';
import { ref } from 'nestjs-snapshots';
import type { Product } from '../contestants/product.js';
import { Image, labels, Page } from '../site/entities.js';
import { rewriteRecords } from '../site/rewrite.js';
import { scatter } from '../site/shape.js';
import type { Workload } from './workload.js';

const LABEL = 'Rewritten';

/** On a site of one page: a script edits every record, twice in each call. One edit is undone, and one rolled back. */
export async function undoAll(product: Product): Promise<Workload> {
  const { authors, dataSource, history } = product;
  const point = await product.markPoint(1);
  let records = 0;
  for (const { entity } of labels) records += await dataSource.manager.count(entity);

  return {
    async call(meter, index) {
      // The one that goes second has more history, so they take turns.
      for (const step of index % 2 === 0 ? ['rollback', 'undo'] : ['undo', 'rollback']) {
        const author = { type: 'Job', id: `${step} ${index}` };
        await authors.run(author, () => rewriteRecords(dataSource, LABEL));
        await dataSource.query('VACUUM ANALYZE');
        const { changeCount } = await meter.timeWithHeap(step, () =>
          step === 'undo' ? history.undo({ author }) : history.rollback(ref(Page, 1), point),
        );
        assert.equal(changeCount, records);
        assert(!(await dataSource.manager.findOneByOrFail(Image, { id: 1 })).caption.startsWith(LABEL));
      }
    },
  };
}

/** Rewrites every record `rewrites` times. Each call then edits an image twice, and undoes each edit in another way. */
export async function undoOne(product: Product, rewrites: number): Promise<Workload> {
  const { authors, dataSource, history } = product;
  for (let done = 1; done <= rewrites; done++) await rewriteRecords(dataSource, `Take ${done},`);
  await dataSource.query('VACUUM ANALYZE');
  const images = await dataSource.manager.count(Image);

  return {
    async call(meter, index) {
      const image = await dataSource.manager.findOneByOrFail(Image, { id: scatter(index, images) });
      for (const step of ['a snapshot', 'a filter']) {
        const author = { type: 'Job', id: `${step} ${index}` };
        await authors.run(author, async () => {
          await dataSource.manager.update(Image, image.id, { caption: 'Edited' });
          await product.emitSave(image);
        });
        const [{ id }] = (await history.snapshots(image, { limit: 1 })).items;
        const { changeCount } = await meter.time(step, () =>
          history.undo(step === 'a snapshot' ? { snapshot: id } : { author }),
        );
        assert.equal(changeCount, 1);
        assert.deepEqual(await dataSource.manager.findOneBy(Image, { id: image.id }), image);
      }
    },
  };
}
