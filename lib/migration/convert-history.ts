import { identifier, literal } from '../database/quoting.js';
import type { Assignments } from './definitions.js';
import { evaluate } from './draft-reads.js';
import type { MigrationRun, Table } from './migration-run.js';
import { syncColumns } from './registry.js';
import { regenerate } from './rewrite-values.js';
import { markSoftDeletions, type StoredColumn, storedColumns } from './stored-columns.js';

/**
 * Gives a value to each revision that a plain migration has left without a readable one. It leaves the draft and all
 * other revisions alone, so it does nothing in a database where the module could follow that migration.
 */
export async function convertHistory(
  run: MigrationRun,
  table: Table,
  assignments: Assignments,
): Promise<void> {
  const { id } = table;
  for (const name of Object.keys(assignments)) await run.column(table, name);
  if (id === null) return;
  const unfit = (await storedColumns(run, id)).filter(({ name, fits }) => name in assignments && !fits);
  if (unfit.length === 0) return;

  for (const [name, expression] of Object.entries(assignments)) {
    if (unfit.some((column) => column.name === name)) await convertColumn(run, table, id, name, expression);
  }
  if (unfit.some(({ isKey }) => isKey)) await run.value(`snapshots.rekey($1, '{}')`, [id]);
  await syncColumns(run, id);
  await markSoftDeletions(run, id);
  await regenerate(run, table, id, Object.keys(assignments));
}

async function convertColumn(
  run: MigrationRun,
  table: Table,
  id: number,
  name: string,
  expression: string,
): Promise<void> {
  const columns = await storedColumns(run, id, { withDropped: true });
  const column = columns.find((candidate) => candidate.name === name)!;
  const { type } = await run.column(table, name);
  const stored = run.sql`((snapshots.content(${id})).fill || revision.data) -> ${literal(name)}`;
  const anyUnreadable = run.sql`snapshots.revision
    WHERE revision.table_id = ${id} AND snapshots.is_unreadable(${stored}, ${literal(column.readType)})`;
  // One expression suits the values of one migration. Those of the latest come first, because live may need them.
  const missed = run.sql`snapshots.conversions_missed(${stored})`;
  const unreadable = `${anyUnreadable} AND ${missed} = (SELECT min(${missed}) FROM ${anyUnreadable})`;

  const oldValue = `coalesce(${stored} ->> 'was', CASE WHEN jsonb_typeof(${stored}) = 'string' THEN ${column.text} END)`;
  const oldType = await oldTypeOf(run, column, stored, unreadable);
  const row = columns.map(
    (other) => `${other === column ? `${oldValue}::${oldType}` : other.value} AS ${identifier(other.name)}`,
  );
  await run.run(
    `CREATE TEMPORARY TABLE snapshots_converted (key text COLLATE "C", tick bigint, value ${type})`,
  );
  await evaluate(
    run,
    table,
    name,
    `INSERT INTO pg_temp.snapshots_converted
     SELECT "$key", "$tick", (${expression})::${column.draftType}
     FROM (SELECT revision.key AS "$key", revision.tick AS "$tick", ${row.join(', ')} FROM ${unreadable} OFFSET 0)
       ${identifier(table.name)}`,
  );
  await run.canonically(() =>
    run.query(
      `UPDATE snapshots.rewritable_revision revision
       SET stored_data = revision.data || jsonb_build_object($2::text, converted.value::text)
       FROM pg_temp.snapshots_converted converted
       WHERE (revision.table_id, revision.key, revision.tick) = ($1, converted.key, converted.tick)`,
      [id, name],
    ),
  );
  await run.run('DROP TABLE pg_temp.snapshots_converted');
  // The next expression may read this column, and gets text from one that does not fit.
  await run.query(
    `UPDATE snapshots.content_column SET fits = snapshots.history_fits(table_id, name, read_type)
     WHERE table_id = $1 AND name = $2`,
    [id, name],
  );
}

/** The type that the unreadable values had. It is text if they had several, or if that was not recorded. */
async function oldTypeOf(
  run: MigrationRun,
  column: StoredColumn,
  stored: string,
  unreadable: string,
): Promise<string> {
  const types = await run.run<{ type: string }>(
    run.sql`SELECT DISTINCT
        CASE WHEN snapshots.is_unknown(${stored}) THEN coalesce(${stored} ->> 'type', $1) ELSE 'text' END AS type
      FROM ${unreadable}`,
    [column.draftType],
  );
  return types.length === 1 ? types[0].type : 'text';
}
