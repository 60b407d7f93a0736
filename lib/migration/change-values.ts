import { identifier, literal } from '../database/quoting.js';
import { script } from '../database/sql-files.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { convertHistory } from './convert-history.js';
import type { Assignments, TypeChange } from './definitions.js';
import type { MigrationRun, Table } from './migration-run.js';
import { type NewValue, rewriteValues } from './rewrite-values.js';
import { storedColumns } from './stored-columns.js';
import { sqlStateOf } from '../database/sql-errors.js';

const UNDEFINED_COLUMN = '42703';

/** A column that refers to a changing one, directly or through others, with the foreign key that says so. */
interface Reference {
  path: string;
  column: string;
  constraint: string;
  definition: string;
}

export async function changeType(
  run: MigrationRun,
  table: Table,
  column: string,
  change: TypeChange,
): Promise<void> {
  await run.column(table, column);
  const { type, using = identifier(column) } = change;
  const alter = `ALTER TABLE ${table.path} ALTER COLUMN ${identifier(column)}`;
  if (change.default !== undefined) await run.run(`${alter} DROP DEFAULT`);
  if (change.using !== undefined && (await isMend(run, table, column, type))) {
    await convertHistory(run, table, { [column]: using });
  } else {
    await changeWithReferences(run, table, [{ column, expression: using, type }]);
  }
  if (change.default) await run.run(`${alter} SET DEFAULT ${change.default}`);
}

export async function transform(run: MigrationRun, table: Table, assignments: Assignments): Promise<void> {
  const values = Object.entries(assignments).map(([column, expression]) => ({ column, expression }));
  for (const { column } of values) await run.column(table, column);
  await changeWithReferences(run, table, values);
}

/** Whether a plain migration has given the draft this type already, and left stored values that cannot be read. */
async function isMend(run: MigrationRun, table: Table, column: string, type: string): Promise<boolean> {
  if (table.id === null) return false;
  if ((await storedColumns(run, table.id)).find(({ name }) => name === column)!.fits) return false;
  return run.value('to_regtype($1) = to_regtype($2)', [type, (await run.column(table, column)).type]);
}

/** Foreign keys are taken off, their columns get the same change, and they are put back. */
async function changeWithReferences(run: MigrationRun, table: Table, values: NewValue[]): Promise<void> {
  const removed = new Map<string, string>();
  const referenced: [NewValue, Reference[]][] = [];
  for (const value of values) referenced.push([value, await referencesTo(run, table, value.column)]);
  for (const { path, constraint, definition } of referenced.flatMap(([, references]) => references)) {
    removed.set(
      `ALTER TABLE ${path} DROP CONSTRAINT ${identifier(constraint)}`,
      `ALTER TABLE ${path} ADD CONSTRAINT ${identifier(constraint)} ${definition}`,
    );
  }
  for (const statement of removed.keys()) await run.run(statement);
  for (const [value, references] of referenced) {
    if (references.length > 0) await changeReferences(run, table, value, references);
  }
  await change(run, table, values);
  for (const statement of removed.values()) await run.run(statement);
}

function referencesTo(run: MigrationRun, table: Table, column: string): Promise<Reference[]> {
  return run.run(
    `WITH RECURSIVE reached(relation, ordinal, foreign_key) AS (
       SELECT attrelid, attnum, NULL::oid FROM pg_attribute WHERE attrelid = $1::regclass AND attname = $2
       UNION
       SELECT reference.conrelid, reference.conkey[array_position(reference.confkey, reached.ordinal)], reference.oid
       FROM reached
       JOIN pg_constraint reference ON reference.confrelid = reached.relation
       WHERE reached.ordinal = ANY (reference.confkey) AND reference.conparentid = 0
     )
     SELECT reached.relation::regclass::text AS path, attribute.attname::text AS column,
       reference.conname::text AS constraint, pg_get_constraintdef(reference.oid) AS definition
     FROM reached
     JOIN pg_constraint reference ON reference.oid = reached.foreign_key
     JOIN pg_attribute attribute ON (attribute.attrelid, attribute.attnum) = (reached.relation, reached.ordinal)
     ORDER BY 1, 2`,
    [table.path, column],
  );
}

/** The expression names the referenced column, so a function lends that name to the values that refer to it. */
async function changeReferences(
  run: MigrationRun,
  table: Table,
  { column, expression, type }: NewValue,
  references: Reference[],
): Promise<void> {
  const { type: oldType } = await run.column(table, column);
  const body = `SELECT ${expression} FROM (SELECT $1 AS ${identifier(column)}) ${identifier(table.name)}`;
  await run
    .run(
      script('migration/convert.script.sql', {
        old_type: oldType,
        new_type: type ?? oldType,
        body: literal(body),
      }),
    )
    .catch((error: unknown) => {
      if (sqlStateOf(error) !== UNDEFINED_COLUMN) throw error;
      throw new SnapshotsError(
        'INVALID_ARGUMENT',
        `${references[0].path}.${references[0].column} refers to ${table.name}.${column} and must change with it, ` +
          `but ${(error as Error).message}. Write the expression over ${column} alone.`,
      );
    });
  const distinct = new Map(references.map((r) => [JSON.stringify([r.path, r.column]), r]));
  for (const reference of distinct.values()) {
    const converted = `pg_temp.snapshots_convert(${identifier(reference.column)}::${oldType})`;
    await change(run, await run.tableAt(reference.path), [
      { column: reference.column, expression: converted, type },
    ]);
  }
  await run.run('DROP FUNCTION pg_temp.snapshots_convert');
}

function change(run: MigrationRun, table: Table, values: NewValue[]): Promise<void> {
  const [{ column, type, expression }] = values;
  const statement = type
    ? `ALTER TABLE ${table.path} ALTER COLUMN ${identifier(column)} TYPE ${type} USING ${expression}`
    : `UPDATE ${table.path} SET ${values.map((v) => `${identifier(v.column)} = ${v.expression}`).join(', ')}`;
  return rewriteValues(run, table, values, statement);
}
