import { AsyncResource } from 'node:async_hooks';
import type { DataSource, EntityManager, QueryRunner } from 'typeorm';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { Caches } from './caches.js';
import { DEFAULT_LIMITS, type Limits } from './limits.js';
import { LiveQueue } from './live-queue.js';
import { OpenWrites } from './open-writes.js';
import { inSchema } from './quoting.js';
import { Scope } from './scope.js';
import { SideStatements } from './side-statements.js';
import { isLocatorReplaced, sqlStateOf, translateError } from './sql-errors.js';
import {
  clientLimitOf,
  endingIfStuck,
  hasLiftedLimits,
  withoutClientLimit,
  withoutTimeLimits,
} from './time-limits.js';
import { queryWithOwnTypes } from './typed-query.js';
import { queryUnlogged } from './unlogged-query.js';
import { Warnings } from './warnings.js';

export interface ManagerOption {
  /** The manager of a transaction to join. */
  manager?: EntityManager;
}

export interface DatabaseSettings {
  schema?: string;
  limits?: Partial<Limits>;
  currentManager?: () => EntityManager | null | undefined;
}

type Work<Result> = (manager: EntityManager, attempt: { number: number; isLast: boolean }) => Promise<Result>;

const DEADLOCK = '40P01';
const ATTEMPTS = 5;

/** The module's statements are known by the array of their parameters, which TypeORM hands on as it is. */
const ownParameters = new WeakSet<object>();

/** The module's own statements say which point they read, and are not routed. */
export function isOwnStatement(parameters: unknown): boolean {
  return ownParameters.has(parameters as object);
}

/** The module's way to the application's database. SQL given to it is written for the schema `snapshots`. */
export class Database {
  readonly schema: string;
  readonly limits: Limits;
  /** The limits as a value of the database's type `limits`. */
  readonly walkLimits: string;
  readonly caches = new Caches();
  readonly warnings = new Warnings();
  private isReadCommittedByDefault = true;
  readonly openWrites: OpenWrites;
  readonly sideStatements: SideStatements;
  private readonly bootContext = new AsyncResource('nestjs-snapshots');
  private readonly liveQueue = new LiveQueue();

  constructor(
    readonly dataSource: DataSource,
    private readonly settings: DatabaseSettings = {},
    readonly scope = new Scope(),
  ) {
    this.openWrites = new OpenWrites(scope, this.warnings);
    this.schema = settings.schema ?? 'snapshots';
    this.sideStatements = new SideStatements(scope, this.schema, this.openWrites);
    this.limits = { ...DEFAULT_LIMITS, ...settings.limits };
    this.walkLimits = `(${this.limits.graphRecords},${this.limits.graphLevels})`;
    if (typeof this.schema !== 'string' || !/^(?!pg_)[a-z_][a-z0-9_]{0,29}$/.test(this.schema)) {
      throw new SnapshotsError(
        'INVALID_OPTIONS',
        `The schema ${JSON.stringify(this.schema)} cannot be used. Use up to 30 lower-case letters, digits and underscores.`,
      );
    }
    if (dataSource.options.type !== 'postgres') {
      throw new SnapshotsError(
        'UNSUPPORTED_DATABASE',
        `The data source is of type "${dataSource.options.type}", and nestjs-snapshots needs PostgreSQL. ` +
          'Name a PostgreSQL data source in the dataSource option.',
      );
    }
  }

  /** Under a stricter default, even a single statement needs a transaction, to see what it has waited for. */
  async learnDefaultIsolation(): Promise<void> {
    const isolation = await this.value<string>(`current_setting('default_transaction_isolation')`);
    this.isReadCommittedByDefault = isolation === 'read committed';
  }

  /** Points fixed SQL at the module's schema. */
  sql(text: string): string {
    return inSchema(this.schema, text);
  }

  manager({ manager }: ManagerOption = {}): EntityManager {
    if (manager) {
      if (manager.connection === this.dataSource) return manager;
      throw new SnapshotsError(
        'INVALID_ARGUMENT',
        'The manager is not one of the versioned data source. Pass its own.',
      );
    }
    const ambient = this.scope.current.manager;
    if (ambient?.queryRunner?.isTransactionActive) return ambient;
    // Work may outlive the transaction that a library has put in its async context.
    const managed = this.libraryManager;
    return managed.queryRunner?.isReleased ? this.dataSource.manager : managed;
  }

  /** typeorm-transactional needs no option: it makes the data source itself give the transaction's manager. */
  private get libraryManager(): EntityManager {
    return this.settings.currentManager?.() ?? this.dataSource.manager;
  }

  /** For work that outlives its caller. If the caller's async context holds a connection, the work gets that of the boot. */
  runInBackground<Result>(work: () => Result): Result {
    const run = (): Result => this.scope.runApart({ stage: undefined }, work);
    return this.libraryManager.queryRunner ? this.bootContext.runInAsyncScope(run) : run();
  }

  inTransaction(options?: ManagerOption): boolean {
    return this.manager(options).queryRunner?.isTransactionActive === true;
  }

  /** Runs fixed SQL. Names and values of the application go in the parameters. */
  query<Row>(text: string, parameters: unknown[] = [], options?: ManagerOption): Promise<Row[]> {
    return this.run(this.sql(text), parameters, options);
  }

  /** Runs SQL as it is. */
  run<Row>(sql: string, parameters: unknown[] = [], options?: ManagerOption): Promise<Row[]> {
    return this.send(parameters, options, (manager) => queryWithOwnTypes<Row>(manager, sql, parameters));
  }

  /** The same for the application's own columns. Every value is parsed as in the application's own reads. */
  readValues<Row>(sql: string, parameters: unknown[], options?: ManagerOption): Promise<Row[]> {
    return this.send(parameters, options, (manager) => manager.query<Row[]>(sql, parameters));
  }

  private async send<Row>(
    parameters: unknown[],
    options: ManagerOption | undefined,
    query: (manager: EntityManager) => Promise<Row[]>,
  ): Promise<Row[]> {
    ownParameters.add(parameters);
    const manager = this.manager(options);
    try {
      if (this.scope.current.isLongWork && !hasLiftedLimits(manager.queryRunner))
        return await this.transaction({ manager }, query);
      if (this.isReadCommittedByDefault || manager.queryRunner) return await query(manager);
      const send = (): Promise<Row[]> => manager.transaction('READ COMMITTED', query);
      return await send().catch((error: unknown) => {
        if (!isLocatorReplaced(error)) throw error;
        return send();
      });
    } catch (error) {
      throw translateError(error);
    }
  }

  /** For work that grows with the whole site: its statements and transactions have none of the session's time limits. */
  longWork<Result>(work: () => Promise<Result>): Promise<Result> {
    return this.scope.run({ isLongWork: true }, work);
  }

  /** Runs long SQL that cannot be part of a transaction. */
  async runAlone(sql: string): Promise<void> {
    const parameters: unknown[] = [];
    ownParameters.add(parameters);
    const runner = this.dataSource.createQueryRunner();
    await withoutClientLimit(runner, () => runner.query(sql, parameters)).finally(() => runner.release());
  }

  /** The value of one expression. As a SELECT it carries no write tag. */
  async value<Value>(
    expression: string,
    parameters: unknown[] = [],
    options?: ManagerOption,
  ): Promise<Value> {
    const [row] = await this.query<{ value: Value }>(`SELECT ${expression} AS value`, parameters, options);
    return row.value;
  }

  /** The same for work in the background: it joins no transaction, and stays out of TypeORM's log. */
  async quietly<Value>(expression: string, parameters: unknown[]): Promise<Value> {
    const runner = this.dataSource.createQueryRunner('master');
    const send = (sql: string, values: unknown[] = []): Promise<{ rows: { value: Value }[] }> =>
      endingIfStuck(runner, queryUnlogged(runner, sql, values));
    try {
      if (!this.isReadCommittedByDefault) await send('BEGIN ISOLATION LEVEL READ COMMITTED');
      return (await send(this.sql(`SELECT ${expression} AS value`), parameters)).rows[0].value;
    } catch (error) {
      throw translateError(error);
    } finally {
      // After an error, COMMIT rolls back.
      const ending = this.isReadCommittedByDefault ? Promise.resolve() : send('COMMIT');
      await ending.finally(() => runner.release());
    }
  }

  /** The value of an expression that writes to versioned tables: as a WITH statement it carries the write tag. */
  async write<Value>(expression: string, parameters: unknown[], options?: ManagerOption): Promise<Value> {
    const sql = `WITH written AS (SELECT ${expression} AS value) SELECT value FROM written`;
    return (await this.query<{ value: Value }>(sql, parameters, options))[0].value;
  }

  /** Whether a call with these options works on a connection of its own, though nobody has chosen that. */
  lacksManager(options: ManagerOption): boolean {
    return !options.manager && !this.inTransaction(options);
  }

  /** Ends the transaction's waits for a lock before any of the application's time limits would. See lock-waits.sql. */
  async limitLockWaits(manager: EntityManager, mostMs?: number): Promise<void> {
    const parameters = [mostMs ?? null, await clientLimitOf(manager.queryRunner!)];
    await this.value('snapshots.limit_lock_waits($1, $2)', parameters, { manager });
  }

  /** All or nothing: a savepoint in the caller's transaction, or else a transaction of its own. */
  async transaction<Result>(
    options: ManagerOption,
    work: (manager: EntityManager) => Promise<Result>,
  ): Promise<Result> {
    const outer = this.manager(options);
    const { isLongWork } = this.scope.current;
    const scoped = (manager: EntityManager): Promise<Result> => {
      const runner = manager.queryRunner!;
      const run = (): Promise<Result> =>
        endingIfStuck(
          runner,
          this.scope.run({ manager, holder: runner }, async () => work(manager)),
        );
      return this.sideStatements.during(runner, () => (isLongWork ? withoutTimeLimits(runner, run) : run()));
    };

    if (this.inTransaction(options)) {
      const result = await outer.transaction(scoped);
      if (outer !== this.scope.current.manager) this.openWrites.noteJoined(outer.queryRunner!);
      return result;
    }
    // The module's locks are of use only if each statement sees what was committed while it waited.
    return outer.transaction('READ COMMITTED', scoped);
  }

  /** As `changingLive`, but keeps nothing that the work has written. */
  async undoing<Result>(
    options: ManagerOption,
    work: (manager: EntityManager) => Promise<Result>,
  ): Promise<Result> {
    const undo = new Error('The work is undone.');
    let result: Result;
    await this.changingLive(options, async (manager) => {
      result = await work(manager);
      throw undo;
    }).catch((error: unknown) => {
      if (error !== undo) throw error;
    });
    return result!;
  }

  /**
   * As `transaction`, for work that reads or locks content. So it first waits for the caller's uncommitted changes. It
   * starts again if PostgreSQL ends it to break a deadlock with another writer, or if a boot replaces a locator under it.
   */
  async retrying<Result>(
    options: ManagerOption,
    work: Work<Result>,
    mayStartAgain?: () => boolean,
  ): Promise<Result> {
    await this.waitForOwnWrites(options);
    return this.attempt(options, work, mayStartAgain);
  }

  /**
   * As `retrying`, for work that takes the lock on live. It waits for its turn before it takes a connection, so that
   * the calls which wait for that lock leave the pool to the application.
   */
  async changingLive<Result>(options: ManagerOption, work: Work<Result>): Promise<Result> {
    await this.waitForOwnWrites(options);
    if (this.mayHoldLocks(options)) return this.attempt(options, work);

    let runner: QueryRunner | undefined;
    const noted: Work<Result> = (manager, attempt) => {
      runner = manager.queryRunner;
      return work(manager, attempt);
    };
    const turn = { isOver: false };
    const attempt = (): Promise<Result> =>
      this.scope.run({ turn }, () => this.attempt(options, noted)).finally(() => (turn.isOver = true));
    return this.liveQueue.take(attempt, () => this.waitsBesideLive(runner));
  }

  private async waitsBesideLive(runner: QueryRunner | undefined): Promise<boolean> {
    if (!runner || !this.sideStatements.isBusy(runner)) return false;
    return this.quietly<boolean>('NOT snapshots.is_live_locked()', []).catch(() => false);
  }

  /** For the application's own work that will take the lock on live. It takes no turn, since it may last long. */
  async waitForLive(): Promise<void> {
    if (!this.mayHoldLocks({}) && !this.openWrites.find()) await this.liveQueue.pass();
  }

  /** Such a caller must not wait for a turn: the call that has the turn may be waiting for it. */
  private mayHoldLocks(options: ManagerOption): boolean {
    const hasConnection = this.manager(options).queryRunner !== undefined;
    // TypeORM's subscribers run in the turn, but outside its transaction.
    const isAwaited = this.sideStatements.isBeside || this.scope.current.turn?.isOver === false;
    return hasConnection || isAwaited || this.inTransaction() || this.openWrites.find() === 'own';
  }

  private async waitForOwnWrites(options: ManagerOption): Promise<void> {
    if (!this.lacksManager(options)) return;
    const call = 'A call that changes content or its history';
    await this.openWrites.waitForOwn(call);
    if (this.openWrites.find() === 'own') this.openWrites.warn(call);
  }

  private async attempt<Result>(
    options: ManagerOption,
    work: Work<Result>,
    mayStartAgain: () => boolean = () => true,
  ): Promise<Result> {
    const attempts = this.inTransaction(options) ? 1 : ATTEMPTS;
    for (let attempt = 1; ; attempt++) {
      try {
        return await this.transaction(options, (manager) =>
          work(manager, { number: attempt, isLast: attempt === attempts }),
        );
      } catch (error) {
        const isTemporary = sqlStateOf(error) === DEADLOCK || isLocatorReplaced(error);
        if (attempt === attempts || !isTemporary || !mayStartAgain()) throw error;
      }
    }
  }
}
