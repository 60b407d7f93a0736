import type { ContentTable } from '../content/content-model.js';
import { identifier } from '../database/quoting.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { isSystemColumn, isUsed, type TableUses } from './column-uses.js';
import type { Relation, RelationColumn } from './descriptions.js';
import { unroutable } from './unroutable.js';

/** A versioned table that a statement reads at a point. */
export interface Reading {
  table: ContentTable;
  relation: Relation;
  uses: TableUses;
  /** The table or the function that has its rows at the point. */
  source: string;
  /** The source is the application's own table, so PostgreSQL applies the types and the rights. */
  isDraftTable: boolean;
  /** The source is a table, and not a function or a subquery. */
  isTable: boolean;
  /** The statement may choose a function by a column's domain. */
  keepsDomains: boolean;
  /** The source has the column "$key" too, and the statement must not see it. */
  hidesKey: boolean;
  /** The condition of the policies, itself routed, and what that does with the table. */
  policy?: { condition: string; uses: TableUses; isBarrier: boolean };
  /** A condition that fails the statement if the rights have changed. */
  rightsCheck?: string;
}

/**
 * What to put in the table's place, so that the statement finds the application's columns, types and rights.
 * Undefined if the source does that as it is: a real table is planned faster, and keeps its key and its indexes.
 */
export function standIn(reading: Reading): string | undefined {
  const { table, relation, uses, source, policy, rightsCheck, isDraftTable } = reading;
  const used = readableColumns(reading).filter(({ name }) => isUsed(uses, name, 'returned'));
  const values = used.map((column) => valueOf(column, reading));
  const isAsStored = values.every((value, place) => value === identifier(used[place].name));
  const hasHidden = !isDraftTable && hiddenColumns(table, relation).length > 0;
  // The row of a subquery can be taken for the application's row type, and that of the module's own type cannot.
  const usesRow = uses.whole.some(({ name, isOutput }) => name !== null || !isOutput);
  const showsOwnType = (reading.hidesKey && uses.whole.length > 0) || (!reading.isTable && usesRow);
  const system = uses.named.filter(isSystemColumn).map(({ name }) => name!);
  if (system.length > 0 && !reading.isTable) throw systemColumnError(system[0], relation);
  if (isAsStored && !showsOwnType && !hasHidden && !policy && !rightsCheck) return undefined;
  if (system.length > 0 && uses.whole.length > 0) throw systemColumnError(system[0], relation);

  const passedOn = new Set([...system, ...uses.named.flatMap(({ name }) => (name === '$key' ? name : []))]);
  const outputs = [
    ...used.map(({ name }, place) => ({ name, value: values[place] })),
    ...[...passedOn].map((name) => ({ name, value: identifier(name) })),
  ];
  const where = rightsCheck ? ` WHERE ${rightsCheck}` : '';
  if (!policy) {
    const list = outputs.map(({ name, value }) => `${value} AS ${identifier(name)}`);
    return `(SELECT ${list.join(', ')} FROM ${source} "$row"${where})`;
  }

  // The condition knows the table by its name, and its columns by their own types.
  const typed = relation.columns
    .filter(({ name, storedType }) => storedType && isUsed(policy.uses, name, 'returned'))
    .map(
      ({ name, cast }) =>
        `"$row".${identifier(name)}${cast ? `::text::${cast.to}` : ''} AS ${identifier(name)}`,
    );
  const allowed = `(SELECT FROM (SELECT ${typed.join(', ')}) ${identifier(relation.name)} WHERE ${policy.condition})`;
  // An expression that could fail gets a null from a hidden row. See risks.ts.
  const isAtRisk = (name: string): boolean =>
    !policy.isBarrier &&
    [...uses.named.filter((use) => use.name === name), ...uses.whole].some(({ risk }) => risk);
  const list = outputs.map(({ name, value }) => {
    const ofRow = `"$row".${value}`;
    return `${isAtRisk(name) ? `CASE WHEN EXISTS ${allowed} THEN ${ofRow} END` : ofRow} AS ${identifier(name)}`;
  });
  const barrier = policy.isBarrier ? ' OFFSET 0' : '';
  return `(SELECT ${list.join(', ')} FROM ${source} "$row", LATERAL ${allowed} "$policy"${where}${barrier})`;
}

function systemColumnError(name: string, relation: Relation): SnapshotsError {
  return unroutable(
    `The system column ${name} of ${relation.name} has no value at this point. Use the primary key.`,
  );
}

/** The columns that exist at the point and that the reader may read. It refuses a statement that asks for another. */
export function readableColumns({ table, relation, uses, isDraftTable }: Reading): RelationColumn[] {
  const hidden = isDraftTable ? [] : hiddenColumns(table, relation);
  requireReadable(relation, hidden, uses);
  return relation.columns.filter((column) => (column.storedType || isDraftTable) && !hidden.includes(column));
}

/** A name with no table before it may be another table's column. PostgreSQL decides, as a hidden one is left out. */
export function requireReadable(
  relation: Relation,
  hidden: RelationColumn[],
  { named, whole }: TableUses,
): void {
  if (hidden.length === 0) return;
  const isOwn = (name: string): boolean =>
    named.some((use) => use.name === name && (use.qualifiers.length > 0 || use.query.aliases.length === 1));
  const wanted = hidden.find(({ name }) => whole.length > 0 || isOwn(name));
  if (hidden.length < relation.columns.length && !wanted) return;
  const subject = hidden.length < relation.columns.length ? `the column ${wanted!.name} of` : 'the table';
  throw new SnapshotsError(
    'FORBIDDEN',
    `permission denied for ${subject} ${relation.name}: the rights to the draft hold at every point. ` +
      'Leave it out of the query, or grant the role SELECT on it.',
  );
}

function hiddenColumns(table: ContentTable, { columns, caller }: Relation): RelationColumn[] {
  const hidden = columns.filter(({ isReadable }) => !isReadable);
  if (!caller.isLiveOnly) return hidden;
  // The role of a public site has no right to the draft by design, or only what it needs to write unstaged columns.
  const needed = table.unstaged.length > 0 ? [...table.keyColumns, ...table.ignored] : [];
  const hasOwnRights = columns.some(({ name, isReadable }) => isReadable && !needed.includes(name));
  return hasOwnRights ? hidden.filter(({ name }) => !table.excluded.includes(name)) : [];
}

function valueOf(
  { name, cast, domain, storedType }: RelationColumn,
  { table, uses, isDraftTable, keepsDomains }: Reading,
): string {
  if (isDraftTable) {
    return table.excluded.includes(name) ? `NULL::${cast?.to ?? storedType}` : identifier(name);
  }
  const isArgument = uses.named.some((use) => use.name === name && use.isArgument);
  if (domain && keepsDomains && isArgument && !table.excluded.includes(name))
    return `${identifier(name)}::text::${domain}`;
  return identifier(name) + (cast && isUsed(uses, name, cast.from) ? `::text::${cast.to}` : '');
}
