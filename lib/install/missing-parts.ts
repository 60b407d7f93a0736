import type { EntityMetadata } from 'typeorm';
import { columnNames, type TableConfig } from '../content/table-config.js';
import type { Database } from '../database/database.js';

/** What the content model names and the database lacks. */
export interface MissingParts {
  tables: string[];
  /** An install without these would do harm. It would store an excluded column that still has its old name. */
  columns: string[];
}

/** It needs nothing of the module's in the database. */
export async function findMissingParts(
  database: Database,
  tables: [EntityMetadata, TableConfig][],
): Promise<MissingParts> {
  const configs = tables.map(([, config]) => config);
  const found = await database.query<{ columns: string[] }>(
    `SELECT ARRAY(
       SELECT attname::text FROM pg_attribute
       WHERE attrelid = to_regclass(concat(quote_ident(listed.schema) || '.', quote_ident(listed.name)))
         AND attnum > 0 AND NOT attisdropped) AS columns
     FROM unnest($1::text[], $2::text[]) WITH ORDINALITY listed(schema, name, place)
     ORDER BY listed.place`,
    [configs.map(({ schema }) => schema), configs.map(({ name }) => name)],
  );

  const missing: MissingParts = { tables: [], columns: [] };
  for (const [place, [metadata, config]] of tables.entries()) {
    const present = found[place].columns;
    const named = namedColumns(config, configs);
    const absent = columnNames(metadata.columns).filter((name) => named.has(name) && !present.includes(name));
    if (present.length === 0) missing.tables.push(config.name);
    else missing.columns.push(...absent.map((name) => `${config.name}.${name}`));
  }
  return missing;
}

/** The columns of a table that have a role in the model. The others are only stored, and can come later. */
function namedColumns(config: TableConfig, all: TableConfig[]): Set<unknown> {
  const { keyColumns, excluded, ignored, references = [], owns } = config;
  const owners = all.flatMap((other) => other.owns).filter(({ name }) => name === config.name);
  return new Set([
    ...keyColumns,
    ...excluded,
    ...ignored,
    ...Object.entries(config).flatMap(([key, value]) => (key.endsWith('Column') ? [value as unknown] : [])),
    ...references.flatMap(({ columns }) => columns),
    ...owns.flatMap(({ ownerColumns, ownerMatch }) => [...ownerColumns, ...Object.keys(ownerMatch)]),
    ...owners.flatMap(({ ownedColumns, ownedMatch }) => [...ownedColumns, ...Object.keys(ownedMatch)]),
  ]);
}
