import type { ContentTable } from './content-model.js';
import type { Column } from './table-config.js';

/** A foreign key that has no property of its own goes by its relation's. */
export function propertyOf(column: Column): string {
  const isReference = column.isVirtual && column.relationMetadata?.joinColumns.length === 1;
  return isReference ? column.relationMetadata!.propertyPath : column.propertyPath;
}

/** In the entity's order, without its key. An entity that has left the code has only the names of its columns. */
export function propertiesOf(table: ContentTable | undefined, names: string[]): string[] {
  if (!table?.metadata) return names.filter((name) => !table?.keyColumns.includes(name));
  const changed = table.metadata.columns.filter(
    (column) => names.includes(column.databaseName) && !column.isPrimary && !column.isDiscriminator,
  );
  return [...new Set(changed.map(propertyOf))];
}
