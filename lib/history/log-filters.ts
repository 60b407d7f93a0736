import type { ContentTable } from '../content/content-model.js';
import { jsonInput } from '../database/json-input.js';
import type { Limits } from '../database/limits.js';
import { shown } from '../errors/shown.js';
import { SnapshotsError } from '../errors/snapshots.error.js';

export function checkContextFilter(context: unknown, limits: Limits): void {
  jsonInput('context', context, limits);
  JSON.stringify(context, (key, value: unknown) => {
    if (value !== undefined) return value;
    throw new SnapshotsError(
      'INVALID_ARGUMENT',
      `The context filter has no value for ${JSON.stringify(key)}. Give one, or leave that key out.`,
    );
  });
}

/** By the id of each table that has the property, those of its columns whose changes the log lists. */
export function columnsMeantBy(tables: ContentTable[], name: string): Record<number, string[]> {
  const isMeant = (path: string | undefined): boolean =>
    path === name || path?.startsWith(`${name}.`) === true;
  const columns: Record<number, string[]> = {};
  const hasEntities = tables.some(({ metadata }) => metadata);
  for (const { id, metadata, excluded, ignored } of tables) {
    const meant = metadata?.columns.filter(
      (column) => isMeant(column.propertyPath) || isMeant(column.relationMetadata?.propertyPath),
    );
    if (!meant?.length) continue;
    columns[id] = meant
      .filter(({ isPrimary, isDiscriminator }) => !isPrimary && !isDiscriminator)
      .map(({ databaseName }) => databaseName)
      .filter((column) => !excluded.includes(column) && !ignored.includes(column));
  }
  // An entity that has left the code has only the names of its columns.
  if (!hasEntities || Object.keys(columns).length > 0) {
    for (const { id, metadata } of tables) if (!metadata) columns[id] = [name];
  }
  return columns;
}

export function unknownProperty(tables: ContentTable[], name: unknown): SnapshotsError {
  const subject = tables.length === 1 ? `${tables[0].type} has no` : 'No versioned entity has a';
  return new SnapshotsError(
    'INVALID_ARGUMENT',
    `${subject} column or many-to-many relation ${shown(name)}. Give a property as the entity spells it, ` +
      'and a relation on the side that its links belong to.',
    { field: 'property' },
  );
}

export function unlistedProperty(name: string): SnapshotsError {
  return new SnapshotsError(
    'INVALID_ARGUMENT',
    `The log does not list changes of ${JSON.stringify(name)}, which is a key, or a column that is excluded, ignored ` +
      'or unstaged. Filter by another property.',
    { field: 'property' },
  );
}
