import { AsyncLocalStorage } from 'node:async_hooks';
import type { DataSource, EntityManager } from 'typeorm';
import { withOwnTypes } from '../database/own-types.js';

/** What is used of the driver's client. */
interface Client {
  query(statement: string | object, values?: unknown[]): Promise<unknown>;
}

/**
 * The statements that complete or fail jobs. pg-boss 10 does not await them, so a rejection would end the process.
 * They are answered with "no job was changed" instead, and the scheduler finds the job's schedule again.
 */
const SETTLES_JOBS = /SELECT COUNT\(\*\) FROM results\s*$/i;
const NO_JOB_SETTLED = { rows: [{ count: '0' }] };

/** Runs the statements of pg-boss on the data source's own pool. */
export class PgBossConnection {
  /** pg-boss cannot be given a transaction for every call, so its statements find it here. */
  private readonly joined = new AsyncLocalStorage<{ client?: Client }>();
  private readonly rejecters = new Set<(reason: unknown) => void>();
  private readonly closing = new AbortController();

  constructor(private readonly dataSource: DataSource) {}

  readonly executeSql = (text: string, values?: unknown[]): Promise<unknown> => {
    const client = this.joined.getStore()?.client;
    if (client) return client.query(withOwnTypes(text), values);
    const answer = this.untilClosed(this.sendOnPool(text, values));
    return SETTLES_JOBS.test(text) ? answer.catch(() => NO_JOB_SETTLED) : answer;
  };

  /** The statements of `work` become part of the manager's transaction, if it has one. */
  async within(manager: EntityManager, work: () => Promise<unknown>): Promise<void> {
    const store = { client: (await manager.queryRunner?.connect()) as Client | undefined };
    try {
      await this.joined.run(store, work);
    } finally {
      store.client = undefined;
    }
  }

  /**
   * Rejects at `close`, if the work has not ended by then. pg-boss keeps a timer running until each worker has its
   * answer, and a pool that has ended gives none.
   */
  untilClosed<Result>(work: Promise<Result>): Promise<Result> {
    return new Promise((resolve, reject) => {
      this.rejecters.add(reject);
      void work.then(resolve, reject).then(() => this.rejecters.delete(reject));
    });
  }

  close(): void {
    this.closing.abort(new Error('Scheduling has stopped.'));
    for (const reject of this.rejecters) reject(this.closing.signal.reason);
  }

  /** On a query runner, so that TypeORM ends the statement as it closes, but past TypeORM's log. */
  private async sendOnPool(text: string, values?: unknown[]): Promise<unknown> {
    const { signal } = this.closing;
    signal.throwIfAborted();
    const runner = this.dataSource.createQueryRunner('master');
    try {
      const client = (await runner.connect()) as Client;
      // A job that is fetched now would not be delivered.
      signal.throwIfAborted();
      return await client.query(withOwnTypes(text), values).catch(async (error: unknown) => {
        // Some texts begin a transaction, which the failure has left open.
        if (!runner.isReleased) await client.query('ROLLBACK').catch(() => undefined);
        throw error;
      });
    } finally {
      await runner.release();
    }
  }
}
