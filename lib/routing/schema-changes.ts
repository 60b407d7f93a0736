import { setTimeout as sleep } from 'node:timers/promises';
import type { DataSource, MigrationInterface, QueryRunner } from 'typeorm';
import type { Scope } from '../database/scope.js';

const METHODS = ['runMigrations', 'undoLastMigration', 'synchronize', 'dropDatabase'] as const;
const POLL_MS = 20;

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
  /**
   * Whether the application has called `dropDatabase`, and the module has not yet followed that. A boot with
   * `dropSchema` does not count: that option may be a mistake, and the history is then the only copy of the content.
   */
  hasDropped = false;
  /** Leaves the data source as it was. */
  stopWatching = (): void => undefined;
  private running = 0;
  /** The runners that have run a migration, until they are released. */
  private readonly runners = new Set<QueryRunner>();
  private ownWork: Promise<unknown> = Promise.resolve();

  watch(dataSource: DataSource): void {
    const originals = {};
    for (const name of METHODS) {
      const original = dataSource[name] as Call;
      const call: Call = (...given) =>
        this.followed(async () => {
          const result = await original.apply(dataSource, given);
          if (name === 'dropDatabase') this.hasDropped = true;
          return result;
        });
      Object.assign(originals, { [name]: original });
      Object.assign(dataSource, { [name]: call });
    }
    const restoreMigrations = this.watchMigrations(dataSource);
    this.stopWatching = () => {
      Object.assign(dataSource, originals);
      restoreMigrations();
    };
  }

  get isRunning(): boolean {
    return this.running > 0 || [...this.runners].some((runner) => this.isMigrating(runner));
  }

  /** Between two migrations too, their transaction holds locks that the module's work would wait for. */
  isMigrating(runner: QueryRunner): boolean {
    return this.runners.has(runner) && runner.isTransactionActive && !runner.isReleased;
  }

  /** Runs work of the module's when no change is under way. A change that begins meanwhile waits for it. */
  async between<Result>(work: () => Result | Promise<Result>): Promise<Result> {
    while (this.isRunning) await sleep(POLL_MS);
    const result = this.ownWork.then(work);
    this.ownWork = result.catch(() => undefined);
    return result;
  }

  /** TypeORM replaces the list each time that the data source is initialized. Returns what ends the watch. */
  private watchMigrations(dataSource: DataSource): () => void {
    let original: MigrationInterface[];
    let watched: MigrationInterface[];
    const set = (migrations: MigrationInterface[]): void => {
      original = migrations;
      watched = migrations.map((migration) => this.watched(migration));
    };
    set(dataSource.migrations);
    Object.defineProperty(dataSource, 'migrations', { get: () => watched, set });
    return () => void Object.defineProperty(dataSource, 'migrations', { value: original, writable: true });
  }

  /**
   * The application's own `MigrationExecutor` passes the data source by. It has committed when it releases its runner.
   * The migration itself stays as it is, because TypeORM 0.3 gives all data sources the same instance.
   */
  private watched(migration: MigrationInterface): MigrationInterface {
    const run = (name: 'up' | 'down', runner: QueryRunner): Promise<unknown> => {
      this.followOnRelease(runner);
      return this.inDraft(() => migration[name](runner));
    };
    return Object.assign(Object.create(migration) as MigrationInterface, {
      up: (runner: QueryRunner) => run('up', runner),
      down: (runner: QueryRunner) => run('down', runner),
    });
  }

  private followOnRelease(runner: QueryRunner): void {
    if (this.runners.has(runner)) return;
    this.runners.add(runner);
    const release = runner.release.bind(runner);
    runner.release = () => {
      runner.release = release;
      return this.followed(() => release().finally(() => this.runners.delete(runner)));
    };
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
      this.running--;
    }
  }
}
