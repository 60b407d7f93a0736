import { randomUUID } from 'node:crypto';
import type { EventEmitter } from 'node:events';
import type { QueryRunner } from 'typeorm';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { inSchema } from './quoting.js';
import type { Scope } from './scope.js';
import { sqlStateOf } from './sql-errors.js';
import { Turns } from './turns.js';
import { queryUnlogged } from './unlogged-query.js';
import { withComment } from './with-comment.js';

const QUERY_CANCELED = '57014';
const POLL_MS = 250;
/** A transaction that runs no statement for this long is taken to await the side statement that waits for its lock. */
const LOCK_PATIENCE_MS = 1000;
/** The same for a connection, if the pool has given none to anyone meanwhile. */
const POOL_PATIENCE_MS = 3000;

const WAY_OUT = 'Use the manager that the callback, the listener or the handler was given.';

/** One of the module's transactions. */
interface Held {
  runner: QueryRunner;
  /** The one from whose callback it was started, on another connection. */
  outer: Held | undefined;
  /** How many of its statements have no answer yet, and when the last answer came. */
  running: number;
  lastUsed: number;
  /** Our own questions on its connection, which do not count as use. */
  questions: Turns;
}

/** A connection of the pool, and the function that gives it back. */
type Obtained = [connection: unknown, release: () => void];

/**
 * The module's transactions call the application's code: the work of `guard`, listeners and handlers. A side statement
 * is one which that code sends on another connection, as through an injected repository. If it needs one of the
 * transaction's locks, or its connection, each waits for the other, and PostgreSQL sees no deadlock. So it is failed.
 */
export class SideStatements {
  private readonly held = new Map<QueryRunner, Held>();
  private readonly watchedPools = new WeakSet<EventEmitter>();
  private poolMovedAt = 0;

  constructor(
    private readonly scope: Scope,
    private readonly schema: string,
  ) {}

  /** Watches the side statements of `work`, whose scope has this runner's manager. */
  async during<Result>(runner: QueryRunner, work: () => Promise<Result>): Promise<Result> {
    if (this.held.has(runner)) return work();
    this.held.set(runner, {
      runner,
      outer: this.around(),
      running: 0,
      lastUsed: performance.now(),
      questions: new Turns(),
    });
    try {
      return await work();
    } finally {
      this.held.delete(runner);
    }
  }

  /** Every statement passes here. */
  send<Result>(runner: QueryRunner, sql: string, send: (sql: string) => Promise<Result>): Promise<Result> {
    if (this.held.size === 0) return send(sql);
    const own = this.held.get(runner);
    const around = own ? own.outer : this.around();
    const answer = around && typeof sql === 'string' ? this.sendBeside(around, sql, send) : send(sql);
    return own ? noteUse(own, answer) : answer;
  }

  /** Every request for a connection to the primary passes here. */
  obtain(pool: EventEmitter, obtain: () => Promise<Obtained>): Promise<Obtained> {
    const around = this.held.size > 0 && this.around();
    return around ? this.obtainBeside(around, pool, obtain()) : obtain();
  }

  private around(): Held | undefined {
    const runner = this.scope.current.manager?.queryRunner;
    return runner && this.held.get(runner);
  }

  private async sendBeside<Result>(
    held: Held,
    sql: string,
    send: (sql: string) => Promise<Result>,
  ): Promise<Result> {
    // Behind a pooler, only its text tells which session runs a statement.
    const marker = `/*snapshots-side:${randomUUID()}*/`;
    const sentAt = performance.now();
    let cancelling = Promise.resolve(false);
    const ask = async (): Promise<boolean> =>
      this.isIdle(held, sentAt, LOCK_PATIENCE_MS) && this.cancelIfWaiting(held, marker);
    const timer = setInterval(() => {
      cancelling = cancelling.then((isCancelled) => isCancelled || held.questions.take(ask));
    }, POLL_MS);

    try {
      return await send(withComment(sql, marker));
    } catch (error) {
      if (sqlStateOf(error) !== QUERY_CANCELED || !(await cancelling)) throw error;
      throw new SnapshotsError(
        'REFUSED',
        `A statement on another connection waited for a lock of the transaction from which it was sent, so it was cancelled. ${WAY_OUT}`,
      );
    } finally {
      clearInterval(timer);
    }
  }

  /** It asks on the transaction's own connection, since the pool may have no other. */
  private async cancelIfWaiting(held: Held, marker: string): Promise<boolean> {
    const sql = inSchema(this.schema, 'SELECT WHERE snapshots.cancel_if_waiting($1)');
    const answer = queryUnlogged<{ rowCount: number }>(held.runner, sql, [marker]);
    // A transaction that has failed, or has lost its connection, holds no lock.
    return answer.then(
      ({ rowCount }) => rowCount > 0,
      () => false,
    );
  }

  private obtainBeside(held: Held, pool: EventEmitter, obtaining: Promise<Obtained>): Promise<Obtained> {
    if (!this.watchedPools.has(pool)) pool.on('acquire', () => (this.poolMovedAt = performance.now()));
    this.watchedPools.add(pool);
    const askedAt = performance.now();

    return new Promise((resolve, reject) => {
      const timer = setInterval(() => {
        if (!this.isIdle(held, Math.max(askedAt, this.poolMovedAt), POOL_PATIENCE_MS)) return;
        // One failure frees a connection, so the others that wait get more time.
        this.poolMovedAt = performance.now();
        clearInterval(timer);
        obtaining.then(([, release]) => release(), reject);
        reject(
          new SnapshotsError(
            'REFUSED',
            `A statement waited for a second connection inside a transaction, and the pool had none left. ${WAY_OUT} Or raise poolSize.`,
            { isTemporary: true },
          ),
        );
      }, POLL_MS);
      obtaining.then(resolve, reject).finally(() => clearInterval(timer));
    });
  }

  private isIdle(held: Held, since: number, patience: number): boolean {
    const isOpen = this.held.get(held.runner) === held;
    return isOpen && held.running === 0 && performance.now() - Math.max(since, held.lastUsed) > patience;
  }
}

function noteUse<Result>(held: Held, answer: Promise<Result>): Promise<Result> {
  held.running++;
  return answer.finally(() => {
    held.running--;
    held.lastUsed = performance.now();
  });
}
