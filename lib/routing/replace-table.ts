import { identifier } from '../database/quoting.js';
import type { TableUses } from './column-uses.js';
import { type Edit, partsOfName } from './sql-text.js';
import type { Statement, TableUse } from './statement.js';
import { unroutable } from './unroutable.js';

/** The edits that put `source` in the place of a table, under the name that the statement knows it by. */
export function replaceTable(
  { sql }: Statement,
  use: TableUse,
  uses: TableUses,
  source: string,
  isTable: boolean,
): Edit[] {
  if (use.isSampled && !isTable) {
    throw unroutable(
      `TABLESAMPLE cannot be applied to ${use.name} at this point. Use ORDER BY random() with a LIMIT.`,
    );
  }
  const text = `${use.isTableCommand ? 'SELECT * FROM' : ''} ${source}${use.hasAlias ? '' : ` ${identifier(use.alias)}`} `;
  const edits = [{ start: use.start, end: use.end, text }];
  // What stands in for the table is in no schema.
  for (const { qualifiers, start } of [...uses.named, ...uses.whole]) {
    if (qualifiers.length > 1) edits.push({ start, end: partsOfName(sql, start).at(-2)!.start, text: '' });
  }
  return edits;
}
