import { restorableColumns } from '../../content/content-model.js';
import type { AdminServices } from './admin-services.js';

const TEXT_TYPES = ['text', 'character varying', 'citext'];

/** Whether "Fix on live" suits a field that has this value on live: it is a text that people write. */
export function isFixable(
  { type, property, value }: { type: string; property: string; value: unknown },
  { model, database: { dataSource } }: AdminServices,
): boolean {
  const table = model.find(type);
  if (!table?.staged || !table.metadata || !dataSource.hasMetadata(type)) return false;
  const column = dataSource.getMetadata(type).findColumnWithPropertyPath(property);
  if (!column?.isSelect || !column.isUpdate || column.isArray || column.relationMetadata) return false;
  return (
    // With a transformer, only a value tells whether the application takes the column for a text.
    (typeof value === 'string' || (value === null && !column.transformer)) &&
    TEXT_TYPES.includes(dataSource.driver.normalizeType(column)) &&
    restorableColumns(table).includes(column) &&
    !table.orderColumns.includes(column.databaseName)
  );
}
