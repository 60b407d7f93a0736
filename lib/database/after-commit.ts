import { setImmediate as nextTurn } from 'node:timers/promises';
import type { EntityManager, QueryRunner } from 'typeorm';

interface Waiting {
  depth: number;
  callback?: () => void;
  stamp?: Stamp;
}

/** A time that is to be that of the commit, and the way to read that afterwards. */
interface Stamp {
  time: Date;
  read: () => Promise<Date | undefined>;
}

const WAITING = Symbol('waiting for commit');

type Runner = QueryRunner & { transactionDepth: number; [WAITING]?: Waiting[] };

/** Calls back once the outermost transaction has committed, or now if there is none. Never after a rollback. */
export function afterCommit(manager: EntityManager, callback: () => void): void {
  const runner = manager.queryRunner as Runner | undefined;
  if (!runner?.isTransactionActive) return callback();
  watchCommits(runner);
  runner[WAITING]!.push({ depth: runner.transactionDepth, callback });
}

/** Sets the time once the outermost transaction has committed, before that returns and before any `afterCommit`. */
export function stampAtCommit(given: QueryRunner, stamp: Stamp): void {
  const runner = given as Runner;
  watchCommits(runner);
  runner[WAITING]!.push({ depth: runner.transactionDepth, stamp });
}

/**
 * Starts the application's code from a callback of `afterCommit`. The async context is then that of the code which
 * commits. A library such as nestjs-cls still has the transaction there, and takes it out once the commit has returned.
 */
export async function whenOutside<Result>(
  database: { manager(): EntityManager },
  { queryRunner }: EntityManager,
  work: () => Promise<Result>,
): Promise<Result> {
  if (queryRunner && database.manager().queryRunner === queryRunner) await nextTurn();
  return work();
}

export function watchCommits(given: QueryRunner): void {
  const runner = given as Runner;
  if (runner[WAITING]) return;
  runner[WAITING] = [];
  const query = runner.query.bind(runner) as (...args: unknown[]) => Promise<unknown>;
  const commit = runner.commitTransaction.bind(runner);
  const rollback = runner.rollbackTransaction.bind(runner);
  // PostgreSQL answers COMMIT with a silent rollback once a statement has failed.
  let aborted = false;

  runner.query = (async (...args: unknown[]) => {
    try {
      const result = await query(...args);
      aborted = false;
      return result;
    } catch (error) {
      aborted = true;
      throw error;
    }
  }) as QueryRunner['query'];

  runner.commitTransaction = async (): Promise<void> => {
    const wasAborted = aborted;
    await commit();
    const waiting = runner[WAITING]!;
    if (runner.isTransactionActive) {
      for (const entry of waiting) entry.depth = Math.min(entry.depth, runner.transactionDepth);
      return;
    }
    runner[WAITING] = [];
    if (wasAborted) return;
    const stamps = waiting.flatMap(({ stamp }) => stamp ?? []);
    // The work has been committed, so it must not seem to have failed.
    const committedAt = stamps.length > 0 && (await stamps[0].read().catch(() => undefined));
    if (committedAt) for (const { time } of stamps) time.setTime(committedAt.getTime());
    for (const { callback } of waiting) callback?.();
  };

  runner.rollbackTransaction = (): Promise<void> => {
    runner[WAITING] = runner[WAITING]!.filter((entry) => entry.depth < runner.transactionDepth);
    return rollback();
  };
}
