import { identifier } from '../database/quoting.js';
import type { MigrationRun } from './migration-run.js';

/** A column as the log has it. */
export interface StoredColumn {
  name: string;
  /** The SQL for its text in a row with the alias `revision`. */
  text: string;
  /** The SQL for its typed value there. That is text if some do not fit, and fails for one that is unknown. */
  value: string;
  /** Its type in the draft, with no length or precision. */
  draftType: string;
  /** The type as which its history is read. */
  readType: string;
  /** Whether its stored values are all known, and fit the type that it has in the draft. */
  fits: boolean;
  /** Whether it is an enum that has lost labels which revisions may still hold. */
  hasOldLabels: boolean;
  isKey: boolean;
  excluded: boolean;
  ignored: boolean;
}

export function storedColumns(
  run: MigrationRun,
  id: number,
  { withDropped = false } = {},
): Promise<StoredColumn[]> {
  return run.query(
    `SELECT stored_column.name, stored.text, stored_column.fits,
       stored_column.type AS "draftType",
       stored_column.read_type AS "readType",
       stored.has_old_labels AS "hasOldLabels",
       CASE
         WHEN stored_column.dropped THEN snapshots.value_sql(content, stored_column, 'revision')
         WHEN stored_column.fits THEN stored.text || '::' ||
           CASE WHEN stored.has_old_labels THEN stored_column.read_type ELSE stored_column.type || stored_column.collated END
         WHEN EXISTS (SELECT FROM snapshots.revision WHERE table_id = $1 AND snapshots.is_unknown(data -> stored_column.name))
           THEN snapshots.value_sql(content, stored_column, 'revision')
         ELSE stored.text END AS value,
       stored_column.name = ANY (content.key_columns) AS "isKey",
       stored_column.name = ANY (content.excluded) AS excluded,
       stored_column.name = ANY (content.ignored) AS ignored
     FROM snapshots.content($1) content
     JOIN snapshots.content_column stored_column ON stored_column.table_id = content.id
     LEFT JOIN LATERAL snapshots.columns_of(snapshots.draft_name(content)::regclass) draft_column
       ON draft_column.name = stored_column.name,
       LATERAL (
         SELECT snapshots.text_sql(content, stored_column.name, 'revision') AS text,
           (stored_column.labels <> draft_column.labels) IS TRUE AS has_old_labels) stored
     WHERE $2 OR NOT stored_column.dropped
     ORDER BY stored_column.ordinal`,
    [id, withDropped],
  );
}

function wordPattern(name: string): string {
  return String.raw`(?<![\w$])${identifier(name).slice(1, -1).replace(/\W/g, '\\$&')}(?![\w$])`;
}

export function namesColumn(sql: string, column: string): boolean {
  return new RegExp(wordPattern(column), 'i').test(sql);
}

/** Whether an expression may read a column of a table. It errs towards yes. */
export function mayRead(expression: string, table: string, column: string): boolean {
  const wholeRow = new RegExp(String.raw`${wordPattern(table)}(?!"?\s*\.\s*[^\s*])`, 'i');
  return namesColumn(expression, column) || wholeRow.test(expression);
}

/** The SQL for the key of a row with the alias `draft`. */
export function draftKey(run: MigrationRun, id: number): Promise<string> {
  return run.value('snapshots.captured_key_sql((snapshots.content($1)).key_columns)', [id]);
}

/** Works out afresh which revisions are soft-deleted, after a change to the delete date or its values. */
export async function markSoftDeletions(run: MigrationRun, id: number): Promise<void> {
  await run.value('snapshots.mark_soft_deletions(snapshots.content($1))', [id]);
}
