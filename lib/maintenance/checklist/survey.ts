import type { ContentFinder } from '../../routing/content-finder.js';
import type { Lookup } from '../../routing/lookup.js';
import { type Effects, effectsOf } from './effects.js';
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
  /** They see views and functions as routing does, so the two agree. */
  lookup: Lookup;
  finder: ContentFinder;
  subscribers: object[];
  query<Row>(sql: string): Promise<Row[]>;
}

type TriggerRow = Record<'name' | 'function_schema' | 'function_name', string> & { relation: number };

export async function readTriggers({
  tables,
  lookup,
  finder,
  query,
}: Omit<Survey, 'triggers'>): Promise<Trigger[]> {
  const rows = await query<TriggerRow>(
    'SELECT * FROM snapshots.application_triggers() ORDER BY name COLLATE "C", relation',
  );
  const triggers: Trigger[] = [];
  for (const { name, relation, function_schema, function_name } of rows) {
    const table = tables.find(({ oid }) => oid === relation);
    if (!table) continue;
    const code = await finder.codeOfCall({ schema: function_schema, name: function_name });
    triggers.push({ name, table, reach: (await finder.inCode(code))?.reason, ...effectsOf(code, lookup) });
  }
  return triggers;
}
