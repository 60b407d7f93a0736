import type { ContentTable } from '../content/content-model.js';
import type { TableUses } from './column-uses.js';
import type { Relation } from './descriptions.js';
import type { ColumnUse, Statement, TableUse } from './statement.js';

// Both ways of reading the past give the same rows. This file only guesses which is quicker: see stages/past-scans.sql.

/** A smaller table is read from the log in a few milliseconds. */
const LARGE_TABLE_ROWS = 2000;
/** A record from the log costs as much as some hundreds from a table, so this keeps a scan near the draft's. */
const MAX_CHANGED_SHARE = 0.05;

/** How many records may have changed since a point, for a scan to be worth while. */
export function maxChangesFor({ estimatedRows }: Relation): number {
  return Math.ceil(estimatedRows * MAX_CHANGED_SHARE);
}

/** A scan names every column of the application's table, and must not meet its policies. */
export function canBeScanned({ estimatedRows, hasPolicies, columns, caller }: Relation): boolean {
  return (
    estimatedRows >= LARGE_TABLE_ROWS &&
    !hasPolicies &&
    !caller.isLiveOnly &&
    columns.every(({ isReadable }) => isReadable)
  );
}

/** Whether the statement seems to go through most of the table, because no index of the locator can narrow it. */
export function readsMostRows(
  statement: Statement,
  use: TableUse,
  table: ContentTable,
  { named, whole }: TableUses,
): boolean {
  if (use.query.isLocking || use.follows || statement.writes.length > 0) return false;
  const isLocated = ({ name }: ColumnUse): boolean => table.locatedColumns.includes(name!);
  if (named.some((column) => isLocated(column) && column.matchedWith === 'value')) return false;

  // A join may lead to its rows from those of another table.
  const isJoined = named.some((column) => isLocated(column) && column.matchedWith === 'column');
  const narrowsOthers = statement.columns.some(
    (column) => column.matchedWith === 'value' && !named.includes(column),
  );
  if (isJoined && (use !== statement.tables[0] || narrowsOthers)) return false;

  // A column that changes with no revision is looked up in the log for each row that needs it.
  const isFromLog = ({ name }: ColumnUse): boolean =>
    table.ignored.includes(name!) || table.unstaged.includes(name!);
  const deciding = named.filter((column) => !column.isOutput || isSortedByAlias(statement, column));
  if (deciding.some(isFromLog)) return false;

  const needsOtherColumn = deciding.some(
    (column) => !isLocated(column) && column.name !== table.deleteColumn,
  );
  // The first rows in the order of an index are found at once, unless another column filters or sorts them.
  if (use.query.hasLimit) return needsOtherColumn;
  const returnsFromLog = named.some(isFromLog) || (whole.length > 0 && table.ignored.length > 0);
  return (
    !returnsFromLog || deciding.some((column) => column.matchedWith === 'value' || column.use === 'typed')
  );
}

function isSortedByAlias({ columns }: Statement, output: ColumnUse): boolean {
  return (
    output.isAliased === true && columns.some((other) => other !== output && other.name === output.outputName)
  );
}
