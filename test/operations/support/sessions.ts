import pg from 'pg';
import { expect, onTestFinished, vi } from 'vitest';

export async function query(url: string, sql: string, parameters?: unknown[]): Promise<any[]> {
  const client = new pg.Client(url);
  await client.connect();
  return (await client.query(sql, parameters).finally(() => client.end())).rows;
}

/** Tries until `check` no longer throws. */
export function eventually<Result>(check: () => Promise<Result>): Promise<Result> {
  return vi.waitFor(check, { timeout: 60_000, interval: 50 });
}

/** Takes a lock in a transaction of its own, to stop other work at a known step. */
export async function holdLock(url: string, statement: string) {
  const client = new pg.Client(url);
  // A test may stop the server under it.
  client.on('error', () => undefined);
  await client.connect();
  onTestFinished(() => client.end());
  const [{ pid }] = (await client.query('SELECT pg_backend_pid() AS pid')).rows;
  await client.query(`BEGIN; ${statement}`);
  return {
    /** Resolves once that many sessions wait behind the lock. */
    waitedFor: (sessions = 1) =>
      eventually(async () => {
        const blocked = await query(
          url,
          `WITH RECURSIVE queue(pid) AS (
             SELECT $1::integer
             UNION SELECT a.pid FROM pg_stat_activity a, queue WHERE queue.pid = ANY (pg_blocking_pids(a.pid)))
           SELECT FROM queue WHERE pid <> $1`,
          [pid],
        );
        expect(blocked.length).toBeGreaterThanOrEqual(sessions);
      }),
    release: () => client.query('ROLLBACK'),
  };
}
