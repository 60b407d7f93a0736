/** A column. `type`, `default` and `backfill` are SQL. */
export interface ColumnDefinition {
  /** Such as `text` or `varchar(80)`. */
  type: string;
  /** Defaults to `false`, as in TypeORM. */
  nullable?: boolean;
  /** The column's default. Existing rows and their revisions take it too, unless there is a backfill. */
  default?: string;
  /** An expression over the row's other columns, for existing rows and each of their revisions. */
  backfill?: string;
  /** What the entity will say of the column: `exclude`, `ignore`, or that it is the `@DeleteDateColumn()`. */
  role?: 'excluded' | 'ignored' | 'deleteDate';
}

/** A column's new type. Each value is SQL. */
export interface TypeChange {
  type: string;
  /** An expression over the row's columns, as in `ALTER COLUMN ... USING`. */
  using?: string;
  /** The new default, or null for none. Left out, PostgreSQL converts the one that is there. */
  default?: string | null;
}

/** For each column to change, an SQL expression over the row's columns. */
export type Assignments = Record<string, string>;

export interface RenameEntityOptions {
  /** Leave discriminator and polymorphic type columns as they are, because their values do not follow the class's name. */
  keepValues?: boolean;
}
