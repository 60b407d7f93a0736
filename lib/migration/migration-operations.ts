import { checkInput } from '../errors/check-input.js';
import { shown } from '../errors/shown.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { addColumn, dropColumn, renameColumn } from './change-columns.js';
import { dropTable, renameEntity, renameTable, restoreTable } from './change-tables.js';
import { changeType, transform } from './change-values.js';
import { convertHistory } from './convert-history.js';
import {
  ASSIGNMENTS,
  type Assignments,
  COLUMN,
  type ColumnDefinition,
  NEW_NAME,
  RENAME_ENTITY,
  type RenameEntityOptions,
  TYPE_CHANGE,
  type TypeChange,
} from './definitions.js';
import type { MigrationRun, Table } from './migration-run.js';
import { followingPrimaryKeys } from './record-keys.js';
import { catchUp } from './registry.js';

export type Work = (run: MigrationRun) => Promise<unknown>;

export interface Step {
  up: Work;
  /** Or, if the step cannot be undone, what it is and what it lacks. */
  down: Work | string;
}

/**
 * What a `SnapshotMigration` declares, in order. Tables and columns go by their names in the database, and a table
 * may have its schema before it. An operation's last argument, where it is optional, is what `down` needs.
 */
export class MigrationOperations {
  constructor(private readonly steps: Step[]) {}

  /** `down` drops the column, and its values in the history. */
  addColumn(table: string, column: string, definition: ColumnDefinition): this {
    checkInput(shown(column), NEW_NAME, column);
    checkInput(`addColumn of ${table}.${column}`, COLUMN, definition);
    return this.add(
      on(table, (run, found) => addColumn(run, found, column, definition)),
      on(table, (run, found) => dropColumn(run, found, column, true)),
    );
  }

  renameColumn(table: string, from: string, to: string): this {
    checkInput(shown(to), NEW_NAME, to);
    return this.add(
      on(table, (run, found) => renameColumn(run, found, from, to)),
      on(table, (run, found) => renameColumn(run, found, to, from)),
    );
  }

  /** Columns that refer to this one by a foreign key change with it. */
  changeType(table: string, column: string, change: TypeChange, down?: TypeChange): this {
    const subject = `changeType of ${table}.${column}`;
    const work = (given: TypeChange): Work => {
      checkInput(subject, TYPE_CHANGE, given);
      return on(table, (run, found) => changeType(run, found, column, given));
    };
    return this.add(work(change), down ? work(down) : `${subject} needs the old type as its last argument`);
  }

  /** The history keeps the values, and `down` brings them back. */
  dropColumn(table: string, column: string, definition?: ColumnDefinition): this {
    const subject = `dropColumn of ${table}.${column}`;
    if (definition) checkInput(subject, COLUMN, definition);
    return this.add(
      on(table, (run, found) => dropColumn(run, found, column)),
      definition
        ? on(table, (run, found) => addColumn(run, found, column, definition, true))
        : `${subject} needs the column's definition as its last argument`,
    );
  }

  /** The table stays in its schema: give `to` without one. */
  renameTable(from: string, to: string): this {
    checkInput(shown(to), NEW_NAME, to);
    const schema = from.slice(0, from.lastIndexOf('.') + 1);
    return this.add(
      on(from, (run, found) => renameTable(run, found, to)),
      on(schema + to, (run, found) => renameTable(run, found, from.slice(schema.length))),
    );
  }

  /** The history keeps the rows. `down` runs `create`, the SQL that makes the table, and brings them back. */
  dropTable(table: string, create?: string): this {
    if (create !== undefined) checkInput(`dropTable of ${table}`, ASSIGNMENTS, { create });
    return this.add(
      on(table, dropTable),
      create
        ? async (run) => {
            await run.run(create);
            await restoreTable(run, await run.table(table));
          }
        : `dropTable of ${table} needs the table's CREATE TABLE statement as its last argument`,
    );
  }

  /** Follows a renamed class, or subclass. Its table and columns keep their names. */
  renameEntity(from: string, to: string, options: RenameEntityOptions = {}): this {
    checkInput(`renameEntity of ${from}`, RENAME_ENTITY, options);
    return this.add(
      (run) => renameEntity(run, from, to, options),
      (run) => renameEntity(run, to, from, options),
    );
  }

  /** Sets columns in every row and revision. If nothing needs undoing, give `{}` for `down`. */
  transform(table: string, assignments: Assignments, down?: Assignments): this {
    const subject = `transform of ${table}`;
    const work = (given: Assignments): Work => {
      checkInput(subject, ASSIGNMENTS, given);
      return Object.keys(given).length > 0
        ? on(table, (run, found) => transform(run, found, given))
        : () => Promise.resolve();
    };
    return this.add(
      work(assignments),
      down ? work(down) : `${subject} needs the assignments that undo it, or {}, as its last argument`,
    );
  }

  /**
   * Completes a plain migration that the module could not follow for every revision. Each expression gives a column's
   * new value from the revision's old one. It changes neither the draft nor a value that is known. `down` does nothing.
   */
  convertHistory(table: string, assignments: Assignments): this {
    checkInput(`convertHistory of ${table}`, ASSIGNMENTS, assignments);
    const [unfinished] = Object.entries(assignments).find(([, sql]) => sql === '<expression>') ?? [];
    if (unfinished) {
      throw new SnapshotsError(
        'INVALID_ARGUMENT',
        `convertHistory of ${table} still has <expression> for ${unfinished}. Write the SQL that the plain migration used.`,
      );
    }
    return this.add(
      on(table, (run, found) => convertHistory(run, found, assignments)),
      () => Promise.resolve(),
    );
  }

  /**
   * Plain SQL between operations, for indexes, constraints and new tables. Rows that it writes are captured as edits.
   * If it gives a table another primary key, the history follows. If nothing needs undoing, give `''` for `down`.
   */
  sql(up: string, down?: string): this {
    return this.add(
      plain(up),
      down === undefined
        ? "An sql step needs the SQL that undoes it, or '', as its last argument"
        : plain(down),
    );
  }

  private add(up: Work, down: Step['down']): this {
    this.steps.push({ up, down });
    return this;
  }
}

function on(table: string, work: (run: MigrationRun, table: Table) => Promise<void>): Work {
  return async (run) => work(run, await run.table(table));
}

function plain(statement: string): Work {
  return async (run) => {
    if (!statement) return;
    if (!run.isInstalled) return run.run(statement);
    // The statement may write, so the triggers must know what the earlier steps did.
    await run.value('snapshots.refresh(is_last => false)');
    await followingPrimaryKeys(run, () => run.run(statement));
    return catchUp(run);
  };
}
