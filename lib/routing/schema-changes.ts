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
  /**
   * Whether the application has called `dropDatabase`, and the module has not yet followed that. A boot with
   * `dropSchema` does not count: that option may be a mistake, and the history is then the only copy of the content.
   */
  hasDropped = false;
  /** Leaves the data source as it was. */
  stopWatching = (): void => undefined;
  private running = 0;
  private readonly afterChanges: (() => void)[] = [];
  private readonly watchedRunners = new WeakSet<QueryRunner>();
  private ownWork: Promise<unknown> = Promise.resolve();

  watch(dataSource: DataSource): void {
    const originals = { migrations: dataSource.migrations };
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
    Object.assign(dataSource, { migrations: dataSource.migrations.map((one) => this.watched(one)) });
    this.stopWatching = () => void Object.assign(dataSource, originals);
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

  /**
   * The application's own `MigrationExecutor` passes the data source by. It has committed when it releases its runner.
   * The migration itself stays as it is, because TypeORM 0.3 gives all data sources the same instance.
   */
  private watched(migration: MigrationInterface): MigrationInterface {
    const run = (name: 'up' | 'down', runner: QueryRunner): Promise<unknown> => {
      if (!this.isRunning) this.followOnRelease(runner);
      return this.inDraft(() => migration[name](runner));
    };
    return Object.assign(Object.create(migration) as MigrationInterface, {
      up: (runner: QueryRunner) => run('up', runner),
      down: (runner: QueryRunner) => run('down', runner),
    });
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
}
