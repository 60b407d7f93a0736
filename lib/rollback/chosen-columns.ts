import { type ContentTable, restorableColumns } from '../content/content-model.js';
import { shown } from '../errors/shown.js';
import { SnapshotsError } from '../errors/snapshots.error.js';

/** The columns of the properties that a call is limited to. A property may be a column, an embedded or a to-one relation. */
export function chosenColumns(
  table: ContentTable,
  properties: readonly string[],
  done = 'rolled back',
): string[] {
  const restorable = restorableColumns(table);
  return [...new Set(properties)].flatMap((property) => {
    const meant = restorable.filter(
      ({ propertyPath, relationMetadata }) =>
        `${propertyPath}.`.startsWith(`${property}.`) || relationMetadata?.propertyPath === property,
    );
    if (meant.length > 0) return meant.map(({ databaseName }) => databaseName);
    const known = [...new Set(restorable.map(({ propertyPath }) => propertyPath))].join(', ');
    throw new SnapshotsError(
      'INVALID_ARGUMENT',
      `${shown(property)} is no field of ${table.type} that can be ${done}. Use one of: ${known}.`,
      { field: done === 'fixed' ? 'values' : 'properties' },
    );
  });
}
