import { SnapshotsError } from '../errors/snapshots.error.js';
import type { MigrationRun } from './migration-run.js';
import { editModel } from './registry.js';

/** Gives each record of the log the key that its stored values now make. `alsoIn` are temporary tables with keys. */
export async function rekey(run: MigrationRun, id: number, alsoIn: string[] = []): Promise<void> {
  const key = await run.value<string>(
    `(SELECT snapshots.key_sql(ARRAY(
        SELECT snapshots.text_sql(t, k.name) FROM unnest(t.key_columns) WITH ORDINALITY k(name, i) ORDER BY k.i))
      FROM snapshots.content($1) t)`,
    [id],
  );
  await run.run(run.sql`CREATE TEMPORARY TABLE snapshots_keys AS
    SELECT r.key AS old, min(${key} COLLATE "C") AS new, count(DISTINCT ${key}) = 1 AS is_steady
    FROM snapshots.revision r WHERE r.table_id = ${id} GROUP BY r.key`);
  const [clash] = await run.query<{ label: string } | undefined>(
    `SELECT snapshots.label($1, min(old)) AS label FROM pg_temp.snapshots_keys
     GROUP BY new HAVING count(*) > 1 OR NOT bool_and(is_steady) LIMIT 1`,
    [id],
  );
  if (clash) {
    throw new SnapshotsError(
      'UNIQUE_CONFLICT',
      `${clash.label} would not have one key of its own throughout the history. Make the new key from values ` +
        'that never change, and that differ between records, deleted ones included.',
    );
  }
  await run.run('DELETE FROM pg_temp.snapshots_keys WHERE old = new; ANALYZE pg_temp.snapshots_keys');
  const keyed = await run.query<{ name: string }>(
    `SELECT c.oid::regclass::text AS name FROM pg_class c JOIN pg_attribute a ON a.attrelid = c.oid
     WHERE c.relnamespace = '"@schema@"'::regnamespace AND c.relkind = 'r' AND a.attname IN ('table_id', 'key')
     GROUP BY c.oid HAVING count(*) = 2`,
  );
  // One record's new key may be another's old one, and a primary key is checked row by row: so go by way of a prefix.
  const prefix = await run.value<string>('gen_random_uuid()::text');
  for (const { name } of keyed) {
    await run.run(`ANALYZE ${name} (table_id, key)`);
    for (const [from, to] of [
      ['k.old', '$2 || k.new'],
      ['$2 || k.new', 'k.new'],
    ]) {
      await run.run(
        `UPDATE ${name} x SET key = ${to} FROM pg_temp.snapshots_keys k WHERE x.table_id = $1 AND x.key = ${from}`,
        [id, prefix],
      );
    }
  }
  await run.query(
    `UPDATE snapshots.snapshot s SET origin_key = k.new FROM pg_temp.snapshots_keys k
     WHERE s.origin_table = $1 AND s.origin_key = k.old`,
    [id],
  );
  for (const name of alsoIn) {
    await run.run(`UPDATE ${name} x SET key = k.new FROM pg_temp.snapshots_keys k WHERE x.key = k.old`);
  }
  await run.run('DROP TABLE pg_temp.snapshots_keys');
}

/** Runs work, and moves the log of each table that it gave another primary key over to that key. */
export async function followingPrimaryKeys(run: MigrationRun, work: () => Promise<unknown>): Promise<void> {
  const unlikeTheLog = (): Promise<{ id: number; path: string; names: string[] }[]> =>
    run.query(
      `SELECT t.id, snapshots.draft_name(t) AS path, names
       FROM snapshots.content_table t JOIN pg_constraint p ON p.conrelid = to_regclass(snapshots.draft_name(t)),
         snapshots.column_names(p.conrelid, p.conkey) names
       WHERE t.active AND p.contype = 'p' AND NOT (names @> t.key_columns AND names <@ t.key_columns)
         AND names <@ ARRAY(SELECT c.name FROM snapshots.current_columns(t.id) c)`,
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
    await rekey(run, table.id);
  }
}
