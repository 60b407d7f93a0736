import type { ContentTable } from '../content/content-model.js';
import { identifier } from '../database/quoting.js';
import type { Relation } from './descriptions.js';
import type { TableUse } from './statement.js';

/** Whether the query's own FOR UPDATE, or its like, covers this table. */
export function isLocked({ alias, query: { lockedAliases } }: TableUse): boolean {
  return lockedAliases === 'all' || lockedAliases.includes(alias);
}

/**
 * Live, for a query that locks rows which have unstaged columns. Their writers lock the application's row, so this
 * locks that one too, and takes the values from it. A lock does not reach into a WITH query, so live's row stays free.
 */
export function lockedSource(table: ContentTable, relation: Relation, live: string): string {
  const stored = relation.columns.filter(({ storedType }) => storedType);
  const list = stored.map(({ name, storedType, cast }) => {
    const column = identifier(name);
    if (!table.unstaged.includes(name)) return `"$live".${column}`;
    return `"$draft".${column}${cast ? `::text::${storedType}` : ''} AS ${column}`;
  });
  const sameKey = stored
    .filter(({ name }) => table.keyColumns.includes(name))
    .map(
      ({ name, cast }) =>
        `"$draft".${identifier(name)} = "$live".${identifier(name)}${cast ? `::text::${cast.to}` : ''}`,
    );
  const draft = `${identifier(relation.schema)}.${identifier(relation.name)}`;
  return (
    `(WITH "$live" AS NOT MATERIALIZED (SELECT * FROM ${live}) SELECT ${list.join(', ')}, "$live"."$key" ` +
    `FROM ${draft} "$draft" JOIN "$live" ON ${sameKey.join(' AND ')})`
  );
}
