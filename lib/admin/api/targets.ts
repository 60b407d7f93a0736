import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import { type Point, type RecordId, ref, type Subject } from '../../index.js';
import type { AdminServices } from './admin-services.js';

export type Column = EntityMetadata['columns'][number];

const INSUFFICIENT_PRIVILEGE = '42501';

/**
 * For each value of a foreign key, the record that has it in the column, if there is one. A versioned record that is
 * named by its key has its title at the point. Any other has the title that it has now, or its `title` or `name`.
 */
export async function findTargets(
  column: Column,
  values: unknown[],
  point: Point,
  { database, model, records }: AdminServices,
): Promise<(Subject | null | undefined)[]> {
  const metadata = column.entityMetadata;
  const table = model.find(metadata.target);
  if (table && column.isPrimary && metadata.primaryColumns.length === 1) {
    const refs = values.map((id) => ref(metadata.target, id as RecordId));
    return records.describe(refs, { point });
  }

  const title = table
    ? metadata.columns.find(({ databaseName }) => databaseName === table.titleColumn)
    : (metadata.findColumnWithPropertyPathStrict('title') ??
      metadata.findColumnWithPropertyPathStrict('name'));
  if (!title?.isSelect) return [];

  const stored = (value: unknown): unknown =>
    database.dataSource.driver.preparePersistentValue(value, column);
  const selected = new Set(
    [...metadata.primaryColumns, column, title].map(({ propertyPath }) => `target.${propertyPath}`),
  );
  const entities = await database
    .manager()
    .createQueryBuilder<ObjectLiteral>(metadata.target, 'target')
    .select([...selected])
    .where(`target.${column.propertyPath} = ANY (:values)`, { values: values.map(stored) })
    .withDeleted()
    .callListeners(false)
    .getMany()
    .catch((error: { code?: string }) => {
      if (error.code === INSUFFICIENT_PRIVILEGE) return [];
      throw error;
    });

  const found = new Map<string, Subject>();
  for (const entity of entities) {
    const text: unknown = title.getEntityValue(entity);
    found.set(String(stored(column.getEntityValue(entity))), {
      type: metadata.name,
      id: metadata.getEntityIdMixedMap(entity) as RecordId,
      title: typeof text === 'string' ? text : null,
    });
  }
  return values.map((value) => found.get(String(stored(value))));
}
