import type { EntityMetadata } from 'typeorm';
import type { Database, ManagerOption } from '../../database/database.js';

export interface TableColumn {
  name: string;
  type: string;
  isGenerated: boolean;
  /** The tables that a foreign key over it refers to. */
  refersTo: number[];
}

/** What the registry says of a versioned table, in column names. */
export interface Versioning {
  type: string;
  isLink: boolean;
  isStaged: boolean;
  keyColumns: string[];
  excluded: string[];
  ignored: string[];
  unstaged: string[];
}

/** A table or a view of the application's. */
export interface Table {
  oid: number;
  schema: string;
  name: string;
  label: string;
  isView: boolean;
  columns: TableColumn[];
  versioning: Versioning | null;
  metadata: EntityMetadata | undefined;
}

export type VersionedTable = Table & { versioning: Versioning };

export function isVersioned(table: Table): table is VersionedTable {
  return table.versioning !== null;
}

/** All tables and views of the application, by name. */
export async function readInventory(database: Database, options: ManagerOption): Promise<Table[]> {
  const tables = await database.query<Omit<Table, 'metadata'> & { isOnPath: boolean }>(
    `SELECT relation.oid, relation.schema, relation.name, relation.label,
       relation.is_view AS "isView",
       pg_table_is_visible(relation.oid) AS "isOnPath",
       snapshots.application_columns(relation.oid) AS columns,
       CASE WHEN content.active THEN jsonb_build_object(
         'type', content.type,
         'isLink', content.is_link,
         'isStaged', content.staged,
         'keyColumns', content.key_columns,
         'excluded', content.excluded,
         'ignored', content.ignored,
         'unstaged', snapshots.unstaged_columns(content)) END AS versioning
     FROM snapshots.application_relations() relation
     LEFT JOIN snapshots.content_table content
       ON content.active AND content.schema_name = relation.schema AND content.table_name = relation.name
     ORDER BY relation.label COLLATE "C"`,
    [],
    options,
  );
  return tables.map(({ isOnPath, ...table }) => ({
    ...table,
    metadata: database.dataSource.entityMetadatas.find(
      ({ tableName, schema, tableType }) =>
        tableName === table.name &&
        (schema ? schema === table.schema : isOnPath) &&
        tableType !== 'entity-child',
    ),
  }));
}

/** The name that the content options have for a column. */
export function propertyOf({ metadata }: Table, column: string): string {
  return metadata?.findColumnWithDatabaseName(column)?.propertyPath ?? column;
}

/** Such as `unstaged: ['views', 'stock']`. */
export function optionFor(option: string, table: Table, columns: string[]): string {
  return `${option}: [${columns.map((column) => `'${propertyOf(table, column)}'`).join(', ')}]`;
}

/** The words of a name in camel case or snake case. */
export function wordsOf(name: string): string[] {
  return name
    .replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2')
    .toLowerCase()
    .split(/[\s_]+/);
}
