import type { DataSource, EntityManager } from 'typeorm';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { stampAtCommit } from './after-commit.js';
import { Caches } from './caches.js';
import { DEFAULT_LIMITS, type Limits } from './limits.js';
import { LiveQueue } from './live-queue.js';
import { inSchema } from './quoting.js';
import { Scope } from './scope.js';
import { isLocatorReplaced, translateError } from './sql-errors.js';
import { clientLimitOf, endingIfStuck, hasLiftedLimits, withoutClientLimit } from './time-limits.js';
import { type ManagerOption, Transactions, type Work } from './transactions.js';
import { queryWithOwnTypes } from './typed-query.js';
import { queryUnlogged } from './unlogged-query.js';

export type { ManagerOption };

export interface DatabaseSettings {
  schema?: string;
  limits?: Partial<Limits>;
  currentManager?: () => EntityManager | null | undefined;
}

const ROW_BY_ID = { snapshot: 'id = $1', release: 'id = $1', publication: 'tick = $1 AND tick > 0' };

/** The module's statements are known by the array of their parameters, which TypeORM hands on as it is. */
const ownParameters = new WeakSet<object>();

/** The module's own statements say which point they read, and are not routed. */
export function isOwnStatement(parameters: unknown): boolean {
  return ownParameters.has(parameters as object);
}

/** The module's way to the application's database. SQL given to it is written for the schema `snapshots`. */
export class Database extends Transactions {
  readonly limits: Limits;
  /** The limits as a value of the database's type `limits`. */
  readonly walkLimits: string;
  readonly caches = new Caches();
  readonly liveQueue = new LiveQueue(this, () => this.quietly<boolean>('NOT snapshots.is_live_locked()', []));
  private isReadCommittedByDefault = true;

  constructor(dataSource: DataSource, settings: DatabaseSettings = {}, scope = new Scope()) {
    super(dataSource, scope, settings.schema ?? 'snapshots', settings.currentManager);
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

  /** For a query builder that holds SQL of the module's. It gives the module's errors their codes. */
  translate(error: unknown): unknown {
    return translateError(error);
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

  /** A state can be read from the time of its commit on. So that becomes the time of a new row, once it is known. */
  stamp(time: Date, table: keyof typeof ROW_BY_ID, id: string, options: ManagerOption): void {
    const runner = this.manager(options).queryRunner;
    if (!runner?.isTransactionActive) return;
    const sql = this.sql(`SELECT committed_at AS time FROM snapshots.commit
      WHERE id = (SELECT commit_id FROM snapshots.${table} WHERE ${ROW_BY_ID[table]} LIMIT 1)`);
    const read = async (): Promise<Date | undefined> =>
      (await endingIfStuck(runner, queryUnlogged<{ rows: { time: Date }[] }>(runner, sql, [id]))).rows.at(0)
        ?.time;
    stampAtCommit(runner, { time, read });
  }

  /** The value of an expression that writes to versioned tables: as a WITH statement it carries the write tag. */
  async write<Value>(expression: string, parameters: unknown[], options?: ManagerOption): Promise<Value> {
    const sql = `WITH written AS (SELECT ${expression} AS value) SELECT value FROM written`;
    return (await this.query<{ value: Value }>(sql, parameters, options))[0].value;
  }

  /** Ends the transaction's waits for a lock before any of the application's time limits would. See lock-waits.sql. */
  async limitLockWaits(manager: EntityManager, mostMs?: number): Promise<void> {
    const parameters = [mostMs ?? null, await clientLimitOf(manager.queryRunner!)];
    await this.value('snapshots.limit_lock_waits($1, $2)', parameters, { manager });
  }

  /** As `retrying`, for work that takes the lock on live. */
  changingLive<Result>(options: ManagerOption, work: Work<Result>): Promise<Result> {
    return this.liveQueue.change(options, work);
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
}
