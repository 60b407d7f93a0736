import { identifier } from '../database/quoting.js';
import { isUsed, type TableUses } from './column-uses.js';
import type { RelationColumn } from './descriptions.js';
import { type Edit, endOfName, insertion } from './sql-text.js';
import type { ColumnUse, TableUse } from './statement.js';
import { unroutable } from './unroutable.js';

/** Types with no equality, by which PostgreSQL cannot group. */
const UNGROUPABLE = /^(json|jsonpath|xml|point|line|lseg|box|path|polygon|circle)(\[\])?$/;

export interface GroupedTable {
  table: TableUse;
  keyColumns: readonly string[];
  columns: RelationColumn[];
  uses: TableUses;
}

/**
 * Grouping by a primary key lets a query select the row's other columns. A subquery or a function that stands in for
 * the table has no key, so those columns join the GROUP BY. The groups stay the same.
 */
export function keepGroupingByKey(sql: string, grouped: GroupedTable): Edit[] {
  const { table, keyColumns, columns, uses } = grouped;
  const { groupKeys } = table.query;
  const listed = groupKeys.map((key) => columnOfKey(key, grouped));
  if (!keyColumns.every((name) => listed.includes(name))) return [];

  const alias = identifier(table.alias);
  const used = columns.filter(({ name }) => !listed.includes(name) && isUsed(uses, name, 'returned'));
  const asText = used.filter(({ storedType }) => UNGROUPABLE.test(storedType!));
  const added = used.map(
    (column) => `${alias}.${identifier(column.name)}${asText.includes(column) ? '::text' : ''}`,
  );
  const rows = uses.whole.filter((use) => !isListedStar(use) && use.start >= 0);
  if (rows.length > 0) {
    if (asText.length > 0) throw cannotGroup(table, asText[0]);
    added.push(`${alias}.*`);
  }

  // A column that is grouped as text is then read through that text.
  const throughText = (column: RelationColumn): string => `::text::${column.storedType}`;
  const edits = [
    insertion(endOfName(sql, groupKeys.at(-1)!.start), added.map((item) => `, ${item}`).join('')),
  ];
  for (const use of uses.named) {
    const column = asText.find(({ name }) => name === use.name);
    if (!column || (use.qualifiers.length === 0 && use.query !== table.query)) continue;
    edits.push(insertion(use.start, '('), insertion(endOfName(sql, use.start), `${throughText(column)})`));
  }
  for (const star of asText.length > 0 ? uses.whole.filter(isListedStar) : []) {
    if (star.qualifiers.length > 1 || (star.qualifiers.length === 0 && table.query.aliases.length > 1)) {
      throw cannotGroup(table, asText[0]);
    }
    const list = columns.map(
      (column) => `${alias}.${identifier(column.name)}${asText.includes(column) ? throughText(column) : ''}`,
    );
    edits.push({ start: star.start, end: endOfName(sql, star.start), text: list.join(', ') });
  }
  return edits;
}

function isListedStar({ name, isOutput }: ColumnUse): boolean {
  return name === null && isOutput;
}

/** The table's column that an entry of GROUP BY names: itself, by its name in the result, or by its place there. */
function columnOfKey(
  key: { column?: ColumnUse; place?: number },
  { table, columns, uses }: GroupedTable,
): string | undefined {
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
    if (isOwnStar) result.push(...columns.map(({ name }) => name));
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
