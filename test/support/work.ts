import type { EntityManager } from 'typeorm';
import type { Application } from './application.js';

const ROWS_READ = `
  SELECT coalesce(sum(pg_stat_get_xact_tuples_returned(oid)), 0)::integer AS count
  FROM pg_class WHERE relnamespace::regnamespace::text = ANY ($1)`;

/** How many rows and index entries `work` reads from the log and its locators, or from the given schemas. */
export function rowsRead(
  app: Application,
  work: (manager: EntityManager) => Promise<unknown>,
  schemas = ['snapshots', 'snapshots_past'],
): Promise<number> {
  return app.manager.transaction(async (manager) => {
    const [before] = await manager.query(ROWS_READ, [schemas]);
    await work(manager);
    const [after] = await manager.query(ROWS_READ, [schemas]);
    return after.count - before.count;
  });
}

/** Pages 1 to `count`, each with the block of the same id. */
export async function addPages(app: Pick<Application, 'sql'>, count: number): Promise<void> {
  await app.sql(`INSERT INTO page (title) SELECT 'Page ' || n FROM generate_series(1, ${count}) n;
    INSERT INTO block (text, "pageId") SELECT 'Block ' || id, id FROM page ORDER BY id;
    ANALYZE`);
}
