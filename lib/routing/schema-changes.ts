import type { DataSource, MigrationInterface, QueryRunner } from 'typeorm';
import type { Scope } from '../database/scope.js';

const METHODS = ['runMigrations', 'undoLastMigration', 'synchronize', 'dropDatabase'] as const;

type Call = (...given: never[]) => Promise<unknown>;

/**
 * Sees the application change its schema through TypeORM, from the moment that its data source exists.
 * Each change works on the draft, and is over only when the module has followed it.
 */
export class SchemaChanges {
  /** Undefined until the module has its options. */
  scope: Scope | undefined;
  /** Undefined until the module boots, which sees all that has been changed by then. */
  follow: (() => Promise<void>) | undefined;
  /** Whether TypeORM has dropped the application's tables, and the module has not yet followed that. */
  hasDropped = false;
  private running = 0;
  private readonly afterChanges: (() => void)[] = [];
  private readonly watchedRunners = new WeakSet<QueryRunner>();
  private readonly undo: (() => void)[] = [];
  private ownWork: Promise<unknown> = Promise.resolve();

  watch(dataSource: DataSource): void {
    this.hasDropped = dataSource.options.dropSchema === true;
    for (const name of METHODS) {
      this.replace(dataSource, name, (call) =>
        this.followed(async () => {
          const result = await call();
          if (name === 'dropDatabase') this.hasDropped = true;
          return result;
        }),
      );
    }
    for (const migration of dataSource.migrations) this.watchMigration(migration);
  }

  /** Leaves the data source and its migrations as they were. */
  stopWatching(): void {
    for (const step of this.undo.splice(0)) step();
  }

  get isRunning(): boolean {
    return this.running > 0;
  }

  /** Runs work of the module's when no change is under way. A change that begins meanwhile waits for it. */
  async between<Result>(work: () => Result | Promise<Result>): Promise<Result> {
    while (this.isRunning) await new Promise<void>((resolve) => this.afterChanges.push(resolve));
    const result = this.ownWork.then(work);
    this.ownWork = result.catch(() => undefined);
    return result;
  }

  /** The application's own `MigrationExecutor` passes the data source by. It has committed when it releases its runner. */
  private watchMigration(migration: MigrationInterface): void {
    for (const name of ['up', 'down'] as const) {
      this.replace(migration, name, (call, runner) => {
        if (!this.isRunning) this.followOnRelease(runner as QueryRunner);
        return this.inDraft(call);
      });
    }
  }

  private followOnRelease(runner: QueryRunner): void {
    if (this.watchedRunners.has(runner)) return;
    this.watchedRunners.add(runner);
    const release = runner.release.bind(runner);
    runner.release = () => this.followed(release);
  }

  /** A change that fails may have committed a part of its work. Its own error is the one to report. */
  private async followed<Result>(change: () => Promise<Result>): Promise<Result> {
    let result: Result;
    try {
      result = await this.inDraft(change);
    } catch (error) {
      await this.followIfLast().catch(() => undefined);
      throw error;
    }
    await this.followIfLast();
    return result;
  }

  /** A change within another, such as `synchronize` in a migration, would wait for that one's locks. */
  private async followIfLast(): Promise<void> {
    if (this.follow && !this.isRunning) await this.between(this.follow);
  }

  private async inDraft<Result>(change: () => Promise<Result>): Promise<Result> {
    this.running++;
    try {
      await this.ownWork;
      return await (this.scope ? this.scope.run({ stage: undefined, isChosen: true }, change) : change());
    } finally {
      if (--this.running === 0) for (const resolve of this.afterChanges.splice(0)) resolve();
    }
  }

  /** `around` gets the original call, and its first argument. */
  private replace<Name extends string>(
    target: Record<Name, Call>,
    name: Name,
    around: (call: () => Promise<unknown>, first: unknown) => Promise<unknown>,
  ): void {
    const original = target[name];
    target[name] = (...given) => around(() => original.apply(target, given), given[0]);
    this.undo.push(() => (target[name] = original));
  }
}
