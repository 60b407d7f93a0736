import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { ref } from 'nestjs-snapshots';
import type { Product } from '../contestants/product.js';
import { Article } from '../site/documents.js';
import type { Workload } from './workload.js';

const TEXT_BYTES = 100_000;
const EDITS = 300;
const REAL_SAVES = 3;

/** It cannot be compressed, so no saving comes from that. */
const TEXT = createHash('shake256', { outputLength: TEXT_BYTES * 0.75 })
  .update('text')
  .digest('base64');

/** The module's tables with their indexes, without the space that deleted rows have left. */
async function historyBytes({ dataSource }: Product): Promise<number> {
  await dataSource.query('VACUUM FULL');
  const [{ bytes }] = await dataSource.query<{ bytes: string }[]>(`
    SELECT sum(pg_total_relation_size(oid)) AS bytes
    FROM pg_class
    WHERE relkind = 'r' AND relnamespace::regnamespace::text IN ('snapshots', 'snapshots_past')`);
  return Number(bytes);
}

/** Each call records the bytes of an edit beside a long text, and those left of a run of edits of that text. */
export function autosave(product: Product): Workload {
  const { dataSource, history, pruning, snapshots, stages } = product;
  const { manager } = dataSource;

  return {
    async call(meter) {
      const { id } = await manager.save(Article, { text: TEXT });
      const beforeEdits = await historyBytes(product);
      for (let edit = 1; edit <= EDITS; edit++) await manager.update(Article, id, { json: { edit } });
      meter.record('edit', ((await historyBytes(product)) - beforeEdits) / EDITS);
      assert.equal((await history.revisions(ref(Article, id), { limit: 1 })).items[0].version, EDITS + 1);

      const thin = () => pruning.prune({ keepSnapshots: true, includePending: true });
      await snapshots.createSnapshot(ref(Article, id));
      await thin();
      const beforeTyping = await historyBytes(product);
      const saved = new Map<string, string>();
      for (let edit = 1; edit <= EDITS; edit++) {
        const text = `${TEXT} ${edit}`;
        await manager.update(Article, id, { text });
        if (edit % (EDITS / REAL_SAVES) === 0)
          saved.set((await snapshots.createSnapshot(ref(Article, id))).id, text);
      }
      await thin();
      meter.record('left', (await historyBytes(product)) - beforeTyping);

      for (const [snapshot, text] of saved) {
        const read = await stages.run({ snapshot }, () => manager.findOneByOrFail(Article, { id }));
        assert(read.text === text, 'A real save has another text after pruning.');
      }
    },
  };
}
