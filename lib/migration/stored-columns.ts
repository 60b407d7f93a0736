import { identifier } from '../database/quoting.js';
import type { MigrationRun } from './migration-run.js';

/** A column as the log has it. */
export interface StoredColumn {
  name: string;
  /** The SQL for its text in a row with the alias `revision`. */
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
    `SELECT stored_column.name,
       snapshots.text_sql(content, stored_column.name, 'revision') AS text,
       stored_column.fits,
       old.labels AS "hasOldLabels",
       CASE WHEN NOT stored_column.fits THEN 'text'
         WHEN old.labels THEN stored_column.read_type
         ELSE stored_column.type || stored_column.collated END AS type,
       stored_column.name = ANY (content.key_columns) AS "isKey",
       stored_column.name = ANY (content.excluded) AS excluded,
       stored_column.name = ANY (content.ignored) AS ignored
     FROM snapshots.content($1) content, snapshots.current_columns(content.id) stored_column
     LEFT JOIN LATERAL snapshots.columns_of(snapshots.draft_name(content)::regclass) draft_column
       ON draft_column.name = stored_column.name,
       LATERAL (SELECT (stored_column.labels <> draft_column.labels) IS TRUE AS labels) old
     ORDER BY stored_column.ordinal`,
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

/** The SQL for the key of a row with the alias `draft`. */
export function draftKey(run: MigrationRun, id: number): Promise<string> {
  return run.value(
    `snapshots.key_sql(snapshots.each('draft.%I::text COLLATE "C"', (snapshots.content($1)).key_columns))`,
    [id],
  );
}

/** Works out afresh which revisions are soft-deleted, after a change to the delete date or its values. */
export async function markSoftDeletions(run: MigrationRun, id: number): Promise<void> {
  await run.value('snapshots.mark_soft_deletions(snapshots.content($1))', [id]);
}
