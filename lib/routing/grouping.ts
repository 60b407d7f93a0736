import { identifier } from '../database/quoting.js';
import { isUsed } from './column-uses.js';
import type { RelationColumn } from './descriptions.js';
import { type Edit, endOfName, insertion } from './sql-text.js';
import { readableColumns, type Reading } from './stand-in.js';
import type { ColumnUse, Query, TableUse } from './statement.js';
import { unroutable } from './unroutable.js';

/** Types with no equality, by which PostgreSQL cannot group. */
const UNGROUPABLE = /^(json|jsonpath|xml|point|line|lseg|box|path|polygon|circle)(\[\])?$/;

/**
 * Grouping by a primary key lets a query select the row's other columns. A subquery or a function that stands in for
 * the table has no key, so those columns join the GROUP BY. The groups stay the same.
 */
export function keepGroupingByKey(sql: string, table: TableUse, reading: Reading): Edit[] {
  const { uses } = reading;
  const columns = readableColumns(reading);
  const { groupKeys } = table.query;
  const listed = groupKeys.map((key) => columnOfKey(key, table, reading));
  if (!reading.table.keyColumns.every((name) => listed.includes(name))) return [];

  const alias = identifier(table.alias);
  const used = columns.filter(({ name }) => !listed.includes(name) && isUsed(uses, name, 'returned'));
  const asText = used.filter(({ storedType }) => UNGROUPABLE.test(storedType!));
  const added = used.map(
    (column) => `${alias}.${identifier(column.name)}${asText.includes(column) ? '::text' : ''}`,
  );
  const rows = uses.whole.filter((use) => !isListedStar(use) && use.start >= 0);
  if (rows.length > 0 && asText.length === 0) added.push(`${alias}.*`);

  const endOfKeys = endOfName(sql, groupKeys.at(-1)!.start);
  const edit = insertion(endOfKeys, added.map((item) => `, ${item}`).join(''));
  return asText.length > 0 ? [edit, ...readThroughText(sql, table, reading, asText)] : [edit];
}

/** A column that is grouped as text must be read through that text, also in a star and in the whole row. */
function readThroughText(sql: string, table: TableUse, reading: Reading, asText: RelationColumn[]): Edit[] {
  const { relation, uses } = reading;
  const columns = readableColumns(reading);
  const alias = identifier(table.alias);
  const throughText = (column: RelationColumn): string => `::text::${column.storedType}`;
  const edits: Edit[] = [];
  for (const use of uses.named) {
    const column = asText.find(({ name }) => name === use.name);
    if (!column || (use.qualifiers.length === 0 && use.query !== table.query)) continue;
    edits.push(insertion(use.start, '('), insertion(endOfName(sql, use.start), `${throughText(column)})`));
  }

  const list = columns
    .map(
      (column) => `${alias}.${identifier(column.name)}${asText.includes(column) ? throughText(column) : ''}`,
    )
    .join(', ');
  const rowType = `${identifier(relation.schema)}.${identifier(relation.name)}`;
  // Where an outer join has found no row, the row is null.
  const row = `(CASE WHEN ${alias}.${identifier(reading.table.keyColumns[0])} IS NOT NULL THEN ROW(${list})::${rowType} END)`;
  for (const use of uses.whole.filter(({ start }) => start >= 0)) {
    const isStar = isListedStar(use);
    const canReplace = isStar
      ? use.qualifiers.length === 1 || (use.qualifiers.length === 0 && table.query.aliases.length === 1)
      : isRowValue(use) && use.query === table.query && columns.length === relation.columns.length;
    if (!canReplace) throw cannotGroup(table, asText[0]);
    const name = use.isOutput && !use.isAliased ? ` AS ${alias}` : '';
    edits.push({ start: use.start, end: endOfName(sql, use.start), text: isStar ? list : row + name });
  }
  return edits;
}

/** `page`, or `page.*` as a function's argument. Elsewhere a star may be spread into its columns. */
function isRowValue({ name, qualifiers, isArgument }: ColumnUse): boolean {
  return name === null ? isArgument === true && qualifiers.length === 1 : qualifiers.length === 0;
}

function isListedStar({ name, isOutput }: ColumnUse): boolean {
  return name === null && isOutput;
}

/** The table's column that an entry of GROUP BY names: itself, by its name in the result, or by its place there. */
function columnOfKey(key: Query['groupKeys'][number], table: TableUse, reading: Reading): string | undefined {
  const { uses } = reading;
  const outputs = table.query.outputs;
  const own = (column: ColumnUse | undefined): string | undefined =>
    column && uses.named.includes(column) ? column.name! : undefined;
  if (key.column) {
    const { name, qualifiers } = key.column;
    const renamed =
      qualifiers.length === 0 ? outputs.find((output) => output?.outputName === name) : undefined;
    return own(key.column) ?? own(renamed);
  }

  const result: (string | undefined)[] = [];
  for (const output of outputs) {
    if (output?.name !== null) {
      result.push(own(output));
      continue;
    }
    const isOwnStar =
      output.qualifiers.length > 0 ? uses.whole.includes(output) : table.query.aliases[0] === table.alias;
    if (isOwnStar) result.push(...readableColumns(reading).map(({ name }) => name));
    // How many columns another table's star stands for is not known here.
    if (!isOwnStar || (output.qualifiers.length === 0 && table.query.aliases.length > 1)) break;
  }
  return result[key.place! - 1];
}

function cannotGroup(table: TableUse, column: RelationColumn): Error {
  return unroutable(
    `The statement groups by the key of ${table.name} and uses its whole row, but ${column.name} is of the type ` +
      `${column.storedType}, which cannot be grouped at this point. Name the columns one by one.`,
  );
}
