import type { QueryRunner } from 'typeorm';
import type { ManagerOption, Transactions, Work } from './transactions.js';
import { Turns } from './turns.js';

/**
 * The calls of one instance that will take the lock on live. Each waits for its turn before it takes a connection, so
 * that the calls which wait for that lock leave the pool to the application.
 */
export class LiveQueue {
  private readonly turns = new Turns();

  constructor(
    private readonly transactions: Transactions,
    private readonly isLiveFree: () => Promise<boolean>,
  ) {}

  async change<Result>(options: ManagerOption, work: Work<Result>): Promise<Result> {
    const { transactions } = this;
    await transactions.waitForOwnWrites(options);
    if (this.mayHoldLocks(options)) return transactions.attempt(options, work);

    let runner: QueryRunner | undefined;
    const noted: Work<Result> = (manager, attempt) => {
      runner = manager.queryRunner;
      return work(manager, attempt);
    };
    const turn = { isOver: false };
    const attempt = (): Promise<Result> =>
      transactions.scope
        .run({ turn }, () => transactions.attempt(options, noted))
        .finally(() => (turn.isOver = true));
    return this.turns.takeUntilHeldUp(attempt, () => this.waitsBesideLive(runner));
  }

  /** Waits for the calls that have arrived so far. The application's own work takes no turn, since it may last long. */
  async pass(): Promise<void> {
    if (this.mayHoldLocks({}) || this.transactions.openWrites.find()) return;
    await this.turns.take(() => Promise.resolve());
  }

  /** It may wait for an editor's row. That editor may be in the queue, and the others have no reason to wait for them. */
  private async waitsBesideLive(runner: QueryRunner | undefined): Promise<boolean> {
    if (!runner || !this.transactions.sideStatements.isBusy(runner)) return false;
    return this.isLiveFree().catch(() => false);
  }

  /** Such a caller must not wait for a turn: the call that has the turn may be waiting for it. */
  private mayHoldLocks(options: ManagerOption): boolean {
    const { transactions } = this;
    const hasConnection = transactions.manager(options).queryRunner !== undefined;
    // TypeORM's subscribers run in the turn, but outside its transaction.
    const isAwaited =
      transactions.sideStatements.isBeside || transactions.scope.current.turn?.isOver === false;
    return (
      hasConnection || isAwaited || transactions.inTransaction() || transactions.openWrites.find() === 'own'
    );
  }
}
