import { STORAGE } from './0001-storage.js';
import { ORDINARY_DATABASE } from './0002-ordinary-database.js';

export interface Migration {
  readonly number: number;
  /** Whether a version of the package that does not know this migration must refuse the database. */
  readonly breaking: boolean;
  readonly sql: string;
}

export const MIGRATIONS: readonly Migration[] = [
  { number: 1, breaking: true, sql: STORAGE },
  { number: 2, breaking: false, sql: ORDINARY_DATABASE },
];
