import type { QueryRunner } from 'typeorm';
import { script } from './sql-files.js';
import { queryUnlogged } from './unlogged-query.js';

// An application's time limits are meant for its requests. Work that grows with the whole site, such as an install,
// would never end within them. They are lifted for one transaction, so that this works behind a pooler too.

export const LIFT_LIMITS = script('database/lift-limits.script.sql');
export const RESTORE_LIMITS = script('database/restore-limits.script.sql');

/** What is used of the driver's client. It reads this limit for each statement. */
interface Client {
  connectionParameters: { query_timeout?: number | false };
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
