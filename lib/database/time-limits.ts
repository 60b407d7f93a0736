import type { QueryRunner } from 'typeorm';
import { script } from './sql-files.js';
import { queryUnlogged } from './unlogged-query.js';

// An application's time limits are meant for its requests. Work that grows with the whole site, such as an install,
// would never end within them. They are lifted for one transaction, so that this works behind a pooler too.

export const LIFT_LIMITS = script('database/lift-limits.script.sql');
export const RESTORE_LIMITS = script('database/restore-limits.script.sql');

/** What is used of the driver's client. It reads `query_timeout` for each statement. */
interface Client {
  connectionParameters: { query_timeout?: number | false };
  readyForQuery?: boolean;
  end(): Promise<void>;
}

const lifted = new WeakSet<QueryRunner>();

export function hasLiftedLimits(runner: QueryRunner | undefined): boolean {
  return runner !== undefined && lifted.has(runner);
}

/** The runner must be in a transaction or a savepoint that is rolled back if the work fails. */
export async function withoutTimeLimits<Result>(
  runner: QueryRunner,
  work: () => Promise<Result>,
): Promise<Result> {
  if (lifted.has(runner)) return work();
  lifted.add(runner);
  try {
    return await withoutClientLimit(runner, async () => {
      await queryUnlogged(runner, LIFT_LIMITS, []);
      const result = await work();
      await queryUnlogged(runner, RESTORE_LIMITS, []);
      return result;
    });
  } finally {
    lifted.delete(runner);
  }
}

/** Lifts pg's `query_timeout`, which gives up on a statement and leaves it running. */
export async function withoutClientLimit<Result>(
  runner: QueryRunner,
  work: () => Promise<Result>,
): Promise<Result> {
  const { connectionParameters: parameters } = (await runner.connect()) as Client;
  const limit = parameters.query_timeout;
  parameters.query_timeout = false;
  try {
    return await work();
  } finally {
    parameters.query_timeout = limit;
  }
}

/** pg's `query_timeout` in milliseconds, or null. */
export async function clientLimitOf(runner: QueryRunner): Promise<number | null> {
  return Number(((await runner.connect()) as Client).connectionParameters.query_timeout) || null;
}

/** The driver gives it no code. */
export function isClientTimeout(error: unknown): boolean {
  return error instanceof Error && error.message === 'Query read timeout';
}

/**
 * Ends the connection if `query_timeout` has left a statement of the work running. A ROLLBACK would time out behind it,
 * and the pool's next user would get the open transaction, with its writes and its locks.
 */
export async function endingIfStuck<Result>(runner: QueryRunner, work: Promise<Result>): Promise<Result> {
  try {
    return await work;
  } catch (error) {
    if (isClientTimeout(error) && !runner.isReleased) {
      const client = (await runner.connect()) as Client;
      if (!client.readyForQuery) void client.end();
    }
    throw error;
  }
}
