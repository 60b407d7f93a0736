import type { EntityMetadata } from 'typeorm';
import { SnapshotsError } from '../errors/snapshots.error.js';

export type Column = EntityMetadata['columns'][number];
export type Relation = EntityMetadata['relations'][number];

export interface TableName {
  schema: string | null;
  name: string;
}

/** One way in which rows of a table own rows of another: the columns are equal and both matches hold. */
export interface OwnershipConfig extends TableName {
  property: string;
  ownerColumns: string[];
  ownerMatch: Record<string, string>;
  ownedColumns: string[];
  ownedMatch: Record<string, string>;
  /** Whether the foreign key is in the owned row. */
  heldByOwned: boolean;
  /** The column of the owned rows that sorts the list. */
  orderColumn?: string;
}

/** A relation, by a foreign key of this table, to the table that it names. */
export interface ReferenceConfig extends TableName {
  property: string;
  columns: string[];
  referencedColumns: string[];
  /** Whether readers lose the record if it names a target that is not there. */
  isRequired: boolean;
  /** The delete date of a target that is not versioned. */
  deleteColumn?: string;
  /** For a node's parent: whether it is marked `@TreeParent()`, or is a plain relation to the same entity. */
  tree: 'declared' | 'plain' | null;
}

/** A captured table as the database is told of it, in column names. A link is a row of a junction table. */
export interface TableConfig extends TableName {
  type: string;
  isLink: boolean;
  staged: boolean;
  keyColumns: string[];
  excluded: string[];
  /** It includes the unstaged columns. */
  ignored: string[];
  // These are left out where they have their default.
  unstaged?: string[];
  stageDeletes?: false;
  localeColumn?: string;
  /** The column that sorts records which nothing owns, and the property of the reference that siblings share. */
  orderColumn?: string;
  orderParent?: string;
  /** The links of an unversioned entity, which the live site may write. */
  isOpenLink?: true;
  /** The owned properties that lead to the title, and its column there. A many-to-many is two steps. */
  titleFrom?: { path: string[]; column: string };
  references?: ReferenceConfig[];
  /** The bookkeeping of a materialized path, or of a nested set. */
  pathColumn?: string;
  leftColumn?: string;
  rightColumn?: string;
  /** The bookkeeping of a closure-table tree. Its ends are the descendant and the ancestor. */
  isClosure?: true;
  /** The columns that move on with each update. */
  versionColumn?: string;
  updateDateColumn?: string;
  deleteColumn: string | null;
  titleColumn: string | null;
  kindColumn: string | null;
  /** Subclass names by discriminator value. */
  kinds: Record<string, string>;
  targetType: string | null;
  /** For a link: the record that it belongs to, and its target. */
  ends: (TableName & { type: string; columns: string[] })[];
  owns: OwnershipConfig[];
}

export type Tables = Map<EntityMetadata, TableConfig>;

export function refuseModel(message: string): never {
  throw new SnapshotsError('INVALID_MODEL', message);
}

export function tableName(metadata: EntityMetadata): TableName {
  return { schema: metadata.schema ?? null, name: metadata.tableName };
}

export function isSameTable(one: TableName, other: TableName): boolean {
  return one.name === other.name && one.schema === other.schema;
}

/** The entity that holds the table of a single-table hierarchy. */
export function rootOf(metadata: EntityMetadata): EntityMetadata {
  return metadata.tableType === 'entity-child' ? rootOf(metadata.parentEntityMetadata) : metadata;
}

export function columnNames(columns: readonly Column[]): string[] {
  return columns.map((column) => column.databaseName);
}

export function referencedNames(columns: readonly Column[]): string[] {
  return columns.map((column) => column.referencedColumn!.databaseName);
}
