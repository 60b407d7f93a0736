import type { Relation, RelationColumn } from './descriptions.js';
import { type ColumnUse, type Query, type Statement, type Use, USES } from './statement.js';

const SYSTEM_COLUMNS = ['ctid', 'xmin', 'xmax', 'cmin', 'cmax', 'tableoid'];

/** What a query does with one of its tables. A name with no table before it counts for every table that has it. */
export interface TableUses {
  /** The references to single columns. */
  named: ColumnUse[];
  /** The references to all columns: stars, and the row as one value. */
  whole: ColumnUse[];
}

export function isSystemColumn({ name }: { name: string | null }): boolean {
  return SYSTEM_COLUMNS.includes(name!);
}

export function usesOf(
  statement: Statement,
  { alias, query }: { alias: string; query: Query },
  columns: RelationColumn[],
): TableUses {
  const uses: TableUses = { named: [], whole: [] };
  for (let place = query.firstColumn; place < query.endColumn; place++) {
    const column = statement.columns[place];
    const qualifier = column.qualifiers.at(-1);
    if (qualifier !== undefined && (qualifier !== alias || isShadowed(column, alias, query))) continue;

    if (column.name === null) {
      if (qualifier !== undefined || column.query === query) uses.whole.push(column);
    } else if (
      column.name === '$key' ||
      isSystemColumn(column) ||
      columns.some(({ name }) => name === column.name)
    ) {
      uses.named.push(column);
    } else if (qualifier !== undefined || (column.name === alias && !isShadowed(column, alias, query))) {
      // `page` is the whole row, and `page.summary` may be the call summary(page).
      uses.whole.push(column);
    }
  }
  return uses;
}

/** During a deployment, the old version of an application goes on reading a column that the new one has dropped. */
export function withDroppedColumns(relation: Relation, { columns }: Statement): Relation {
  const named = relation.droppedColumns.filter(({ name }) => columns.some((use) => use.name === name));
  return named.length > 0 ? { ...relation, columns: [...relation.columns, ...named] } : relation;
}

/** Whether the statement does at least this much with a column. */
export function isUsed({ named, whole }: TableUses, name: string, least: Use): boolean {
  const isEnough = ({ use }: ColumnUse): boolean => USES.indexOf(use) >= USES.indexOf(least);
  return (
    named.some((column) => column.name === name && isEnough(column)) ||
    whole.some((column) => column.name !== null || isEnough(column))
  );
}

/** Whether a subquery between the reference and the table's query has something else of that name. */
function isShadowed(column: ColumnUse, alias: string, query: Query): boolean {
  for (let inner = column.query; inner !== query; inner = inner.parent!) {
    if (inner.aliases.includes(alias)) return true;
  }
  return false;
}
