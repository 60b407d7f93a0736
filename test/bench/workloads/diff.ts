import assert from 'node:assert/strict';
import { ref } from 'nestjs-snapshots';
import type { Product } from '../contestants/product.js';
import { Article } from '../site/documents.js';
import { EDITS } from '../site/edits.js';
import type { Workload } from './workload.js';

/** Compares an article across one of the edits, and for reference only reads it at both points. */
export async function diff({ dataSource, history, publishing }: Product, place: number): Promise<Workload> {
  const edit = EDITS[place];
  const { manager } = dataSource;
  const { id } = await manager.save(new Article());
  const article = ref(Article, id);
  await edit.before(manager, id);
  await publishing.publish(article);
  await edit.after(manager, id);
  await dataSource.query('ANALYZE');

  return {
    async call(meter) {
      await meter.timeWithHeap('read', async () => {
        const live = await history.getAtSnapshot(article, 'live');
        assert(live && (await history.getAtSnapshot(article, 'draft')));
      });
      const found = await meter.timeWithHeap('diff', () =>
        history.diff(article, 'live', 'draft', { words: true }),
      );
      assert(edit.isRight(found), `The diff is wrong for ${edit.name}.`);
    },
  };
}
