import type { DataSource, EntityMetadata } from 'typeorm';
import { columnNames, referencedNames } from '../content/table-config.js';

/** The relations that have no foreign key, so that the database cannot know of them. See pointers.sql. */
export function looseRelations({ entityMetadatas, driver }: DataSource): object[] {
  const nameOf = ({ schema, tableName }: EntityMetadata): string =>
    [schema, tableName].flatMap((part) => (part ? [driver.escape(part)] : [])).join('.');

  return entityMetadatas
    .filter(({ tableType }) => tableType !== 'view')
    .flatMap(({ relations }) => relations)
    .filter((relation) => relation.isOwning && !relation.createForeignKeyConstraints)
    .flatMap(({ entityMetadata, inverseEntityMetadata, junctionEntityMetadata: junction, ...relation }) =>
      junction
        ? [
            { from: junction, columns: junction.ownerColumns, to: entityMetadata },
            { from: junction, columns: junction.inverseColumns, to: inverseEntityMetadata },
          ]
        : [{ from: entityMetadata, columns: relation.joinColumns, to: inverseEntityMetadata }],
    )
    .map(({ from, columns, to }) => ({
      from: nameOf(from),
      columns: columnNames(columns),
      to: nameOf(to),
      referencedColumns: referencedNames(columns),
    }));
}
