import type { CodeReader, Effects } from './code-reader.js';
import type { Table } from './inventory.js';

export interface Trigger extends Effects {
  name: string;
  table: Table;
  /** How its function reaches content, if it does. */
  reach: string | undefined;
}

/** What the items of the checklist look at. */
export interface Survey {
  tables: Table[];
  triggers: Trigger[];
  code: CodeReader;
  subscribers: object[];
  query<Row>(sql: string): Promise<Row[]>;
}

export async function readTriggers({
  tables,
  code,
  query,
}: Pick<Survey, 'tables' | 'code' | 'query'>): Promise<Trigger[]> {
  const rows = await query<{
    name: string;
    relation: number;
    function_schema: string;
    function_name: string;
  }>('SELECT * FROM snapshots.application_triggers() ORDER BY name COLLATE "C", relation');
  const triggers: Trigger[] = [];
  for (const { name, relation, function_schema, function_name } of rows) {
    const table = tables.find(({ oid }) => oid === relation);
    if (!table) continue;
    const routine = { schema: function_schema, name: function_name };
    triggers.push({ name, table, reach: await code.ofFunction(routine), ...(await code.effectsOf(routine)) });
  }
  return triggers;
}
