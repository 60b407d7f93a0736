import { identifier } from '../database/quoting.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import type { ColumnDefinition } from './definitions.js';
import type { MigrationRun, Table } from './migration-run.js';
import { dropReferences, editModel, syncColumns } from './registry.js';
import { level, rewriteValues } from './rewrite-values.js';
import { draftKey, markSoftDeletions } from './stored-columns.js';

/** With `restoring`, rows and revisions get the values that the log kept when the column was dropped. */
export async function addColumn(
  run: MigrationRun,
  table: Table,
  column: string,
  definition: ColumnDefinition,
  restoring = false,
): Promise<void> {
  const { type, nullable = false, backfill, role } = definition;
  const { id, path } = table;
  const name = identifier(column);
  await run.run(
    `ALTER TABLE ${path} ADD COLUMN ${name} ${type} ${definition.default ? `DEFAULT ${definition.default}` : ''}`,
  );
  const kept = id === null ? undefined : await setAside(run, id, column);
  if (id !== null) {
    if (role) await giveRole(run, table, column, role);
    await syncColumns(run, id);
  }
  if (backfill) {
    await rewriteValues(
      run,
      table,
      [{ column, expression: backfill }],
      `UPDATE ${path} SET ${name} = ${backfill}`,
    );
  } else if (id !== null) {
    const { initial } = await run.column(table, column);
    // Stored in every revision, and not left to the table's fill, the value also takes part in ownership and rollbacks.
    await rewriteValues(run, table, [{ column, expression: initial ?? 'NULL' }]);
  }
  if (id !== null && restoring && kept) await bringBack(run, table, id, { column, kept, nullable });
  if (id !== null && role === 'deleteDate') await markSoftDeletions(run, id);
  if (!nullable) await run.run(`ALTER TABLE ${path} ALTER COLUMN ${name} SET NOT NULL`);
}

/** The log keeps the column's values, unless `forgetting`. */
export async function dropColumn(
  run: MigrationRun,
  table: Table,
  column: string,
  forgetting = false,
): Promise<void> {
  const { id } = table;
  await run.column(table, column);
  await run.run(`ALTER TABLE ${table.path} DROP COLUMN ${identifier(column)}`);
  if (id === null) return;
  const [{ isKey, isDeleteDate }] = await run.query<{ isKey: boolean; isDeleteDate: boolean | null }>(
    `SELECT $2 = ANY (key_columns) AS "isKey", delete_column = $2 AS "isDeleteDate" FROM snapshots.content($1)`,
    [id, column],
  );
  if (isKey) {
    throw new SnapshotsError(
      'INVALID_ARGUMENT',
      `${table.name}.${column} is part of the key by which the history knows each record. ` +
        'Give the table another primary key first, in an sql step of the migration.',
    );
  }
  await run.query(
    `UPDATE snapshots.content_table SET excluded = array_remove(excluded, $2), ignored = array_remove(ignored, $2),
       delete_column = nullif(delete_column, $2), title_column = nullif(title_column, $2), kind_column = nullif(kind_column, $2)
     WHERE id = $1`,
    [id, column],
  );
  await editModel(run, table, (config, isTarget) => {
    const isOwner = isTarget(config);
    config.owns = config.owns.filter(
      (o) =>
        !(isOwner && [...o.ownerColumns, ...Object.keys(o.ownerMatch)].includes(column)) &&
        !(isTarget(o) && [...o.ownedColumns, ...Object.keys(o.ownedMatch)].includes(column)),
    );
    dropReferences(
      config,
      (reference) =>
        (isOwner && reference.columns.includes(column)) ||
        (isTarget(reference) && reference.referencedColumns.includes(column)),
    );
    for (const o of config.owns.filter(isTarget)) if (o.orderColumn === column) delete o.orderColumn;
    if (!isOwner) return;
    for (const optional of OPTIONALS) if (config[optional] === column) delete config[optional];
    for (const list of LISTS) config[list] = config[list].filter((name) => name !== column);
    config.unstaged = config.unstaged?.filter((name) => name !== column);
    if (config.unstaged?.length === 0) delete config.unstaged;
    for (const single of SINGLES) if (config[single] === column) config[single] = null;
  });
  await syncColumns(run, id);
  if (forgetting) await forget(run, id, column);
  if (isDeleteDate) await markSoftDeletions(run, id);
}

const LISTS = ['keyColumns', 'excluded', 'ignored'] as const;
const SINGLES = ['deleteColumn', 'titleColumn', 'kindColumn'] as const;
const OPTIONALS = [
  'pathColumn',
  'leftColumn',
  'rightColumn',
  'versionColumn',
  'updateDateColumn',
  'localeColumn',
  'orderColumn',
] as const;

export async function renameColumn(run: MigrationRun, table: Table, from: string, to: string): Promise<void> {
  const { id } = table;
  await run.column(table, from);
  // TypeORM also renames the constraints, indexes and types that it named after the column.
  await run.runner.renameColumn((await run.runner.getTable(`${table.schema}.${table.name}`))!, from, to);
  if (id === null) return;
  await setAside(run, id, to);
  await run.value('snapshots.rename_column($1, $2, $3)', [id, from, to]);
  const rename = (name: string): string => (name === from ? to : name);
  const renameKeys = (match: Record<string, string>): Record<string, string> =>
    Object.fromEntries(Object.entries(match).map(([name, value]) => [rename(name), value]));
  const namedFromHere = await run.value<number[]>('snapshots.tables_titled_from($1)', [id]);
  await editModel(run, table, (config, isTarget, ofTable) => {
    if (config.titleFrom && namedFromHere.includes(ofTable)) {
      config.titleFrom.column = rename(config.titleFrom.column);
    }
    for (const reference of config.references?.filter(isTarget) ?? []) {
      reference.referencedColumns = reference.referencedColumns.map(rename);
    }
    for (const o of config.owns.filter(isTarget)) {
      Object.assign(o, { ownedColumns: o.ownedColumns.map(rename), ownedMatch: renameKeys(o.ownedMatch) });
      if (o.orderColumn === from) o.orderColumn = to;
    }
    if (!isTarget(config)) return;
    for (const o of config.owns) {
      Object.assign(o, { ownerColumns: o.ownerColumns.map(rename), ownerMatch: renameKeys(o.ownerMatch) });
    }
    for (const reference of config.references ?? []) reference.columns = reference.columns.map(rename);
    for (const end of config.ends) end.columns = end.columns.map(rename);
    for (const list of LISTS) config[list] = config[list].map(rename);
    config.unstaged = config.unstaged?.map(rename).sort();
    for (const single of [...SINGLES, ...OPTIONALS]) if (config[single] === from) config[single] = to;
  });
  await syncColumns(run, id);
}

async function giveRole(
  run: MigrationRun,
  table: Table,
  column: string,
  role: NonNullable<ColumnDefinition['role']>,
): Promise<void> {
  const assignment =
    role === 'deleteDate'
      ? 'delete_column = $2'
      : `${role} = ARRAY(
    SELECT DISTINCT name COLLATE "C" FROM unnest(${role} || $2::text) name ORDER BY 1)`;
  await run.query(`UPDATE snapshots.content_table SET ${assignment} WHERE id = $1`, [table.id, column]);
  await editModel(run, table, (config, isTarget) => {
    if (!isTarget(config)) return;
    if (role === 'deleteDate') config.deleteColumn = column;
    else config[role] = [...new Set([...config[role], column])];
  });
}

/**
 * Frees a name that a dropped column has in the log, by renaming that column `name~1`, `name~2` and so on.
 * Returns the name of the column that was last dropped under it, if there is one.
 */
async function setAside(run: MigrationRun, id: number, column: string): Promise<string | undefined> {
  const dropped = await run.value<string[]>(
    'ARRAY(SELECT name FROM snapshots.content_column WHERE table_id = $1 AND dropped)',
    [id],
  );
  let count = 0;
  while (dropped.includes(`${column}~${count + 1}`)) count++;
  if (dropped.includes(column)) {
    await run.value('snapshots.rename_column($1, $2, $3)', [id, column, `${column}~${++count}`]);
  }
  return count > 0 ? `${column}~${count}` : undefined;
}

async function forget(run: MigrationRun, id: number, column: string): Promise<void> {
  await run.query(
    `WITH revisions AS (
         UPDATE snapshots.rewritable_revision SET stored_data = data - $2::text WHERE table_id = $1 AND data ? $2),
       columns AS (DELETE FROM snapshots.content_column WHERE table_id = $1 AND name = $2)
     UPDATE snapshots.content_table SET fill = fill - $2, uncompared = array_remove(uncompared, $2) WHERE id = $1`,
    [id, column],
  );
}

/** A revision written since the column was dropped takes the last value that its record had before. */
async function bringBack(
  run: MigrationRun,
  table: Table,
  id: number,
  { column, kept, nullable }: { column: string; kept: string; nullable: boolean },
): Promise<void> {
  const { type, generated } = await run.column(table, column);
  const isExcluded = await run.value<boolean>('$2 = ANY ((snapshots.content($1)).excluded)', [id, column]);
  if (!generated && !isExcluded) {
    await run.query(
      `WITH counted AS (
         SELECT key, tick, data -> $3::text AS value, count(data -> $3) OVER (PARTITION BY key ORDER BY tick) AS seen
         FROM snapshots.revision WHERE table_id = $1
       ), carried AS (
         SELECT key, tick, coalesce(first_value(value) OVER (PARTITION BY key, seen ORDER BY tick),
           (SELECT content.fill -> $3 FROM snapshots.content($1) content)) AS value
         FROM counted
       )
       UPDATE snapshots.rewritable_revision revision
       SET stored_data = revision.data || jsonb_build_object($2::text, carried.value)
       FROM carried
       WHERE (revision.table_id, revision.key, revision.tick) = ($1, carried.key, carried.tick)
         AND (carried.value <> 'null' OR carried.value = 'null' AND $4)`,
      [id, column, kept, nullable],
    );
    const text = await run.value<string>(`snapshots.text_sql(snapshots.content($1), $2, 'head')`, [
      id,
      column,
    ]);
    // The join is by the text of the keys, which the session's settings could change.
    await run.canonically(async () =>
      run.run(run.sql`CREATE TEMPORARY TABLE snapshots_kept AS
        SELECT draft.tableoid AS part, draft.ctid AS place, ${text} AS text
        FROM ${table.path} draft, snapshots.head(${id}, ${await draftKey(run, id)}) head`),
    );
    await run.uncaptured(
      table,
      `UPDATE ${table.path} draft
       SET ${identifier(column)} = kept.text::${type}
       FROM pg_temp.snapshots_kept kept
       WHERE draft.tableoid = kept.part AND draft.ctid = kept.place;
       DROP TABLE pg_temp.snapshots_kept`,
    );
  }
  await forget(run, id, kept);
  await level(run, table, id);
}
