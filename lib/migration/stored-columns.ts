import { identifier } from '../database/quoting.js';
import type { MigrationRun } from './migration-run.js';

/** A column as the log has it. */
export interface StoredColumn {
  name: string;
  /** The SQL for its text in the revision `r`. */
  text: string;
  /** The type that all its stored values fit, with its collation. */
  type: string;
  /** Whether its stored values fit the type that it has in the draft. */
  fits: boolean;
  /** Whether it is an enum that has lost labels which revisions may still hold. */
  hasOldLabels: boolean;
  isKey: boolean;
  excluded: boolean;
  ignored: boolean;
}

export function storedColumns(run: MigrationRun, id: number): Promise<StoredColumn[]> {
  return run.query(
    `SELECT c.name, snapshots.text_sql(t, c.name) AS text, c.fits, old.labels AS "hasOldLabels",
       CASE WHEN NOT c.fits THEN 'text' WHEN old.labels THEN c.read_type ELSE c.type || c.collated END AS type,
       c.name = ANY (t.key_columns) AS "isKey", c.name = ANY (t.excluded) AS excluded, c.name = ANY (t.ignored) AS ignored
     FROM snapshots.content($1) t, snapshots.current_columns(t.id) c
     LEFT JOIN LATERAL snapshots.columns_of(snapshots.draft_name(t)::regclass) now ON now.name = c.name,
       LATERAL (SELECT (c.labels <> now.labels) IS TRUE AS labels) old
     ORDER BY c.ordinal`,
    [id],
  );
}

/** Whether an expression may read a column of a table. It errs towards yes. */
export function mayRead(expression: string, table: string, column: string): boolean {
  const word = (name: string): string =>
    String.raw`(?<![\w$])${identifier(name).slice(1, -1).replace(/\W/g, '\\$&')}(?![\w$])`;
  const wholeRow = String.raw`${word(table)}(?!"?\s*\.\s*[^\s*])`;
  return new RegExp(`${word(column)}|${wholeRow}`, 'i').test(expression);
}

/** The SQL for the key of the draft row `d`. */
export function draftKey(run: MigrationRun, id: number): Promise<string> {
  return run.value(
    `snapshots.key_sql(snapshots.each('d.%I::text COLLATE "C"', (snapshots.content($1)).key_columns))`,
    [id],
  );
}

/** Works out afresh which revisions are soft-deleted, after a change to the delete date or its values. */
export async function markSoftDeletions(run: MigrationRun, id: number): Promise<void> {
  const deletedAt = await run.value<string>(
    `(SELECT CASE WHEN t.delete_column IS NULL THEN 'NULL' ELSE snapshots.text_sql(t, t.delete_column) END
      FROM snapshots.content($1) t)`,
    [id],
  );
  await run.run(run.sql`
    WITH judged AS (
      SELECT r.key, r.tick, r.present, r.action, r.present AND ${deletedAt} IS NULL AS alive
      FROM snapshots.revision r WHERE r.table_id = ${id}
    ), named AS (
      SELECT key, tick, alive, CASE WHEN lag(tick) OVER record IS NULL THEN action
        WHEN present AND lag(present) OVER record AND alive = lag(alive) OVER record THEN 'MODIFIED'
        WHEN alive THEN 'RESTORED' ELSE 'DELETED' END AS action
      FROM judged WINDOW record AS (PARTITION BY key ORDER BY tick)
    )
    UPDATE snapshots.revision r SET alive = n.alive, action = n.action FROM named n
    WHERE (r.table_id, r.key, r.tick) = (${id}, n.key, n.tick) AND (r.alive, r.action) <> (n.alive, n.action)`);
}
