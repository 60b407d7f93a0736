import type { MigrationInterface, QueryRunner } from 'typeorm';
import { withoutTimeLimits } from '../database/time-limits.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { MigrationOperations, type Step, type Work } from './migration-operations.js';
import { MigrationRun } from './migration-run.js';
import { catchUp, lockContent } from './registry.js';

export type { Assignments, ColumnDefinition, RenameEntityOptions, TypeChange } from './definitions.js';
export type { MigrationOperations };

/**
 * A TypeORM migration that reaches the draft, live, every release and the history. It needs no Nest application.
 * Declare the operations in `change`; `down` undoes them, last first.
 */
export abstract class SnapshotMigration implements MigrationInterface {
  /** The module's `schema` option. Needed only if the database has several installations. */
  protected readonly schema?: string;

  protected abstract change(operations: MigrationOperations): void;

  async up(queryRunner: QueryRunner): Promise<void> {
    await this.perform(
      queryRunner,
      this.steps().map(({ up }) => up),
    );
  }

  async down(queryRunner: QueryRunner): Promise<void> {
    const works = this.steps().map(({ down }) => {
      if (typeof down !== 'string') return down;
      throw new SnapshotsError('INVALID_ARGUMENT', `${this.constructor.name} cannot be reverted. ${down}.`);
    });
    await this.perform(queryRunner, works.reverse());
  }

  private steps(): Step[] {
    const steps: Step[] = [];
    const result: unknown = this.change(new MigrationOperations(steps));
    if (!(result instanceof Promise)) return steps;
    throw new SnapshotsError(
      'INVALID_ARGUMENT',
      `${this.constructor.name}.change is async, but it only declares operations. Remove async and await from it.`,
    );
  }

  /** A savepoint in the migration's transaction, or a transaction of its own if TypeORM was told to open none. */
  private perform(queryRunner: QueryRunner, works: Work[]): Promise<void> {
    return queryRunner.manager.transaction(() =>
      withoutTimeLimits(queryRunner, async () => {
        const run = await MigrationRun.open(queryRunner, this.schema);
        if (run.isInstalled) {
          await lockContent(run);
          await catchUp(run);
        }
        for (const work of works) await work(run);
        if (run.isInstalled) await run.value('snapshots.refresh()');
      }),
    );
  }
}
