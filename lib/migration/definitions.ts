import * as z from 'zod';
import { flag, objectOf, optionsOf } from '../errors/check-input.js';
import { shown } from '../errors/shown.js';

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

const SQL = z
  .string({
    error: ({ input, path }) =>
      `has ${shown(input)} for ${String(path?.at(-1))}. Give SQL, as a string: "0", "'text'" or "now()".`,
  })
  .regex(/\S/);

export const COLUMN = objectOf({
  type: SQL,
  nullable: flag.optional(),
  default: SQL.optional(),
  backfill: SQL.optional(),
  role: z.enum(['excluded', 'ignored', 'deleteDate'], "'excluded', 'ignored' or 'deleteDate'").optional(),
});
export const TYPE_CHANGE = objectOf({ type: SQL, using: SQL.optional(), default: SQL.nullish() });
export const ASSIGNMENTS = z.record(z.string(), SQL, 'given an object with SQL for each column');
export const RENAME_ENTITY = optionsOf({ keepValues: flag });

/** PostgreSQL would cut a longer name short, and the history would have it in full. */
export const NEW_NAME = z.custom(
  (name) => typeof name === 'string' && /^[^".]+$/.test(name) && Buffer.byteLength(name) <= 63,
  'cannot be the new name. Use up to 63 bytes, with no dot or double quote.',
);
