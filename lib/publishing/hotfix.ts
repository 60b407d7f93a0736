import type { EntityManager, ObjectLiteral } from 'typeorm';
import { propertiesOf } from '../content/column-properties.js';
import { type ContentTable, type RecordKey, restorableColumns } from '../content/content-model.js';
import type { Database } from '../database/database.js';
import { HEAD } from '../database/sql-constants.js';
import { shown } from '../errors/shown.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { chosenColumns } from '../rollback/chosen-columns.js';
import { expectedEtag, type IfMatchOption } from '../status/status.js';
import type { Chosen } from './choices.js';

/** The values of a hotfix by column, as TypeORM would send them. */
export function columnValues(table: ContentTable, values: ObjectLiteral): Map<string, unknown> {
  const { metadata, type } = table;
  if (!metadata || !table.staged) refuse(`${type} has no drafts, so it needs no hotfix. Save the record.`);
  if (typeof values !== 'object' || values === null || Array.isArray(values)) {
    refuse(`A hotfix takes an object of values, as in { title: 'Harbour' }, but got ${shown(values)}.`);
  }
  const embeddeds = [metadata, ...metadata.childEntityMetadatas].flatMap(({ allEmbeddeds }) => allEmbeddeds);
  const properties = pathsOf(values, new Set(embeddeds.map(({ propertyPath }) => propertyPath)));
  if (properties.length === 0) refuse(`A hotfix needs at least one value, as in { title: 'Harbour' }.`);
  const names = chosenColumns(table, properties, 'fixed');

  const columns = restorableColumns(table).filter(({ databaseName }) => names.includes(databaseName));
  return new Map(
    columns.map((column) => {
      const value: unknown = column.getEntityValue(values);
      if (value === undefined || typeof value === 'function') {
        refuse(`A hotfix has no value for ${type}.${column.propertyPath}. Give a plain value, or null.`);
      }
      const sent: unknown = metadata.connection.driver.preparePersistentValue(value, column);
      if ([sent].flat(Infinity).some((part) => typeof part === 'string' && part.includes('\0'))) {
        refuse(`${type}.${column.propertyPath} cannot hold the character NUL. Take it out.`);
      }
      return [
        column.databaseName,
        sent instanceof Uint8Array ? `\\x${Buffer.from(sent).toString('hex')}` : sent,
      ];
    }),
  );
}

/** Writes the fields for which the draft has no pending value, and returns the choice that puts all of them live. */
export async function fixDraft(
  database: Database,
  { table, key }: RecordKey,
  values: Map<string, unknown>,
  options: IfMatchOption & { manager: EntityManager },
): Promise<{ chosen: Chosen; keptInDraft: string[] }> {
  const columns = [...values.keys()];
  const own = [table.id, key, expectedEtag(options.ifMatch), database.walkLimits, columns];
  // The driver writes each value as text, as it does for a save.
  const texts = columns.map((_, index) => `$${own.length + index + 1}::text`).join(', ');
  const fix = await database.write<{ values: Chosen['fixed_values']; kept: string[] }>(
    `snapshots.fix_draft($1, $2, jsonb_object($5::text[], ARRAY[${texts}]), $3, $4)`,
    [...own, ...values.values()],
    options,
  );
  return {
    chosen: {
      action: 'publish',
      table_id: table.id,
      key,
      live: true,
      cut: HEAD,
      columns,
      fixed_values: fix.values,
    },
    keptInDraft: propertiesOf(table, fix.kept),
  };
}

/** The properties that have a value, with a dot for those inside an embedded. */
function pathsOf(values: ObjectLiteral, embeddeds: Set<string>, prefix = ''): string[] {
  return Object.entries(values).flatMap(([name, value]: [string, unknown]) => {
    if (value === undefined) return [];
    const path = prefix + name;
    const isEmbedded = embeddeds.has(path) && typeof value === 'object' && value !== null;
    return isEmbedded ? pathsOf(value, embeddeds, `${path}.`) : [path];
  });
}

function refuse(message: string): never {
  throw new SnapshotsError('INVALID_ARGUMENT', message);
}
