import { AsyncResource } from 'node:async_hooks';
import type { DataSource, EntityManager } from 'typeorm';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { JoinedCalls } from './joined-calls.js';
import { OpenWrites } from './open-writes.js';
import type { Scope, ScopeValues } from './scope.js';
import { SideStatements } from './side-statements.js';
import { isLocatorReplaced, sqlStateOf } from './sql-errors.js';
import { endingIfStuck, withoutTimeLimits } from './time-limits.js';
import { Warnings } from './warnings.js';

export interface ManagerOption {
  /** The manager of a transaction to join. */
  manager?: EntityManager;
}

export type Work<Result> = (
  manager: EntityManager,
  attempt: { number: number; isLast: boolean },
) => Promise<Result>;

const DEADLOCK = '40P01';
const ATTEMPTS = 5;

/** Chooses the connection that a call works on, and opens or joins its transaction. */
export class Transactions {
  readonly warnings = new Warnings();
  readonly openWrites: OpenWrites;
  readonly sideStatements: SideStatements;
  readonly joinedCalls: JoinedCalls;
  private readonly bootContext = new AsyncResource('nestjs-snapshots');

  constructor(
    readonly dataSource: DataSource,
    readonly scope: Scope,
    readonly schema: string,
    private readonly currentManager?: () => EntityManager | null | undefined,
  ) {
    this.openWrites = new OpenWrites(scope, this.warnings);
    this.sideStatements = new SideStatements(scope, schema, this.openWrites);
    this.joinedCalls = new JoinedCalls(scope, this.sideStatements);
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
    return this.currentManager?.() ?? this.dataSource.manager;
  }

  /** For work that outlives its caller. If the caller's async context holds a connection, the work gets that of the boot. */
  runInBackground<Result>(work: () => Result, values: ScopeValues = {}): Result {
    const run = (): Result => this.scope.runApart({ stage: undefined, ...values }, work);
    return this.libraryManager.queryRunner ? this.bootContext.runInAsyncScope(run) : run();
  }

  inTransaction(options?: ManagerOption): boolean {
    return this.manager(options).queryRunner?.isTransactionActive === true;
  }

  /** Whether a call with these options works on a connection of its own, though nobody has chosen that. */
  lacksManager(options: ManagerOption): boolean {
    return !options.manager && !this.inTransaction(options);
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
      const result = await this.joinedCalls.run(outer.queryRunner!, () => outer.transaction(scoped));
      if (outer !== this.scope.current.manager) this.openWrites.noteJoined(outer.queryRunner!);
      return result;
    }
    // The module's locks are of use only if each statement sees what was committed while it waited.
    return outer.transaction('READ COMMITTED', scoped);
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

  /** A call that has no manager would not see what its own request has not committed yet. */
  async waitForOwnWrites(options: ManagerOption): Promise<void> {
    if (!this.lacksManager(options)) return;
    const call = 'A call that changes content or its history';
    await this.openWrites.waitForOwn(call);
    if (this.openWrites.find() === 'own') this.openWrites.warn(call);
  }

  /** As `retrying`, for a caller that has waited already. */
  async attempt<Result>(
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
