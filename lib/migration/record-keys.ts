import type { MigrationRun } from './migration-run.js';
import { editModel } from './registry.js';

/** Runs work, and moves the log of each table that it gave another primary key over to that key. */
export async function followingPrimaryKeys(run: MigrationRun, work: () => Promise<unknown>): Promise<void> {
  const unlikeTheLog = (): Promise<{ id: number; path: string; names: string[] }[]> =>
    run.query(
      `SELECT content.id, snapshots.draft_name(content) AS path, names
       FROM snapshots.content_table content
       JOIN pg_constraint primary_key ON primary_key.conrelid = to_regclass(snapshots.draft_name(content)),
         snapshots.column_names(primary_key.conrelid, primary_key.conkey) names
       WHERE content.active
         AND primary_key.contype = 'p'
         AND NOT (names @> content.key_columns AND names <@ content.key_columns)
         AND names <@ ARRAY(SELECT stored_column.name FROM snapshots.current_columns(content.id) stored_column)`,
    );
  const before = (await unlikeTheLog()).map((table) => JSON.stringify(table));
  await work();
  for (const table of await unlikeTheLog()) {
    if (before.includes(JSON.stringify(table))) continue;
    await run.query('UPDATE snapshots.content_table SET key_columns = $2 WHERE id = $1', [
      table.id,
      table.names,
    ]);
    await editModel(run, await run.tableAt(table.path), (config, isTarget) => {
      if (isTarget(config)) config.keyColumns = table.names;
    });
    await run.value(`snapshots.rekey($1, '{}')`, [table.id]);
  }
}
