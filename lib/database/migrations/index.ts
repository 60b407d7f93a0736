import { STORAGE } from './0001-storage.js';
import { ORDINARY_DATABASE } from './0002-ordinary-database.js';
import { MENDING } from './0003-mending.js';

export interface Migration {
  readonly number: number;
  /** Whether a version of the package that does not know this migration must refuse the database. It also makes the upgrade rebuild everything. */
  readonly breaking: boolean;
  readonly sql: string;
}

export const MIGRATIONS: readonly Migration[] = [
  { number: 1, breaking: true, sql: STORAGE },
  { number: 2, breaking: false, sql: ORDINARY_DATABASE },
  { number: 3, breaking: true, sql: MENDING },
];
