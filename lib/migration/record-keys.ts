import { HEAD } from '../database/sql-constants.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import type { MigrationRun } from './migration-run.js';
import { editModel } from './registry.js';

/** Gives each record of the log the key that its stored values now make. `alsoIn` are temporary tables with keys. */
export async function rekey(run: MigrationRun, id: number, alsoIn: string[] = []): Promise<void> {
  const key = await run.value<string>(
    `(SELECT snapshots.key_sql(ARRAY(
        SELECT snapshots.text_sql(content, key_column.name, 'revision')
        FROM unnest(content.key_columns) WITH ORDINALITY key_column(name, place)
        ORDER BY key_column.place))
      FROM snapshots.content($1) content)`,
    [id],
  );
  await run.run(run.sql`CREATE TEMPORARY TABLE snapshots_keys AS
    SELECT revision.key AS old, min(${key} COLLATE "C") AS new, count(DISTINCT ${key}) = 1 AS is_steady
    FROM snapshots.revision WHERE revision.table_id = ${id} GROUP BY revision.key`);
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
  await run.value(
    `snapshots.feed_records($1, ARRAY(
       SELECT keys.old
       FROM pg_temp.snapshots_keys keys, snapshots.state($1, keys.old, true, ${HEAD}) on_live
       WHERE on_live.alive
         AND NOT snapshots.is_link($1)
         AND keys.old NOT IN (SELECT taken.new FROM pg_temp.snapshots_keys taken)
     ), snapshots.feed_action($1, false), NULL)`,
    [id],
  );
  const keyed = await run.query<{ name: string }>(
    `SELECT class.oid::regclass::text AS name
     FROM pg_class class
     JOIN pg_attribute attribute ON attribute.attrelid = class.oid
     WHERE class.relnamespace = '"@schema@"'::regnamespace
       AND class.relkind = 'r'
       -- Its readers know a record by the key that it had then.
       AND class.relname <> 'feed_record'
       AND attribute.attname IN ('table_id', 'key')
     GROUP BY class.oid HAVING count(*) = 2`,
  );
  // One record's new key may be another's old one, and a primary key is checked row by row: so go by way of a prefix.
  const prefix = await run.value<string>('gen_random_uuid()::text');
  for (const { name } of keyed) {
    await run.run(`ANALYZE ${name} (table_id, key)`);
    for (const [from, to] of [
      ['keys.old', '$2 || keys.new'],
      ['$2 || keys.new', 'keys.new'],
    ]) {
      await run.run(
        `UPDATE ${name} entry SET key = ${to} FROM pg_temp.snapshots_keys keys
         WHERE entry.table_id = $1 AND entry.key = ${from}`,
        [id, prefix],
      );
    }
  }
  await run.query(
    `UPDATE snapshots.snapshot SET origin_key = keys.new FROM pg_temp.snapshots_keys keys
     WHERE snapshot.origin_table = $1 AND snapshot.origin_key = keys.old`,
    [id],
  );
  for (const name of alsoIn) {
    await run.run(
      `UPDATE ${name} entry SET key = keys.new FROM pg_temp.snapshots_keys keys WHERE entry.key = keys.old`,
    );
  }
  await run.run('DROP TABLE pg_temp.snapshots_keys');
}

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
    await rekey(run, table.id);
  }
}
