import { randomUUID } from 'node:crypto';
import type { EventEmitter } from 'node:events';
import type { QueryRunner } from 'typeorm';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { awaitedByTransaction, isSeenAwaited } from './awaiting.js';
import { endsWithin } from './ends-within.js';
import { noteUse, type OpenWrites, type Watched } from './open-writes.js';
import { inSchema } from './quoting.js';
import type { Scope } from './scope.js';
import { sqlStateOf } from './sql-errors.js';
import { script } from './sql-files.js';
import { Turns } from './turns.js';
import { queryUnlogged } from './unlogged-query.js';
import { withComment } from './with-comment.js';

const QUERY_CANCELED = '57014';
const POLL_MS = 250;
/** How long a transaction may run no statement while it awaits a side statement that waits for its lock. */
const LOCK_PATIENCE_MS = 1000;
/** The same for a connection, if the pool has given none to anyone meanwhile. */
const POOL_PATIENCE_MS = 3000;
/** For both, where the wait may end by itself: nothing may await the statement, or the pool may only be busy. */
const LONG_PATIENCE_MS = 10_000;

/** Outside `writeLive`, only these statements of the application's can need the lock on live. */
const REMOVAL = /^\s*(?:DELETE|TRUNCATE)\b/i;

const WAY_OUT = 'Use the manager of that transaction, which its callback, listener or handler is given.';

/** One of the module's transactions. */
interface Held extends Watched {
  /** The one from whose callback it was started, on another connection. */
  outer: Held | undefined;
}

/** The driver also takes an object. One with `submit` sends itself. */
type Statement = string | { text?: unknown; name?: string; submit?: unknown } | undefined;
type Send<Result> = (sql: Statement) => Promise<Result>;

export type Pool = EventEmitter & { totalCount: number };

/** A connection of the pool, and the function that gives it back. */
type Obtained = [connection: unknown, release: () => void];

/**
 * The module's transactions call the application's code: the work of `guard`, listeners and handlers. A side statement
 * is one which that code sends on another connection, as through an injected repository. If it needs one of the
 * transaction's locks, or its connection, each waits for the other, and PostgreSQL sees no deadlock. So it is failed.
 *
 * Beside a transaction of the application's, that holds only for the lock on live. Any other wait is the application's own.
 */
export class SideStatements {
  private readonly held = new Map<QueryRunner, Held>();
  /** By its marker, each side statement that has no answer yet, and the transaction that is seen to await it. */
  private readonly awaited = new Map<string, Watched>();
  private readonly watchedPools = new WeakSet<Pool>();
  private poolMovedAt = 0;

  constructor(
    private readonly scope: Scope,
    private readonly schema: string,
    private readonly openWrites: OpenWrites,
  ) {}

  /** Watches the side statements of `work`, whose scope has this runner as its `holder`. */
  async during<Result>(runner: QueryRunner, work: () => Promise<Result>): Promise<Result> {
    if (this.held.has(runner)) return awaitedByTransaction(work);
    const held: Held = {
      runner,
      outer: this.around(),
      running: 0,
      lastUsed: performance.now(),
      questions: new Turns(),
      takesStatements: () => this.held.get(runner) === held,
    };
    this.held.set(runner, held);
    try {
      return await awaitedByTransaction(work);
    } finally {
      this.held.delete(runner);
    }
  }

  /** Whether the running code was called from one of the module's transactions that is still open. */
  get isBeside(): boolean {
    return this.around() !== undefined;
  }

  /** Whether this transaction of the module's waits for the answer to a statement. */
  isBusy(runner: QueryRunner): boolean {
    return Boolean(this.held.get(runner)?.running);
  }

  /** Whether it has sent none for so long that it is taken to await whoever asks. */
  isLongIdle(runner: QueryRunner): boolean {
    const held = this.held.get(runner);
    return held !== undefined && isIdle(held, 0, LONG_PATIENCE_MS);
  }

  /** Every statement passes here. */
  send<Result>(runner: QueryRunner, sql: Statement, send: Send<Result>): Promise<Result> {
    const own = this.held.get(runner);
    const around = own ? own.outer : (this.around() ?? this.holderOfLive(runner, sql));
    const answer = around ? this.sendBeside(around, sql, send) : send(sql);
    return own ? noteUse(own, answer) : answer;
  }

  /** Every request for a connection to the primary passes here. */
  obtain(pool: Pool, obtain: () => Promise<Obtained>): Promise<Obtained> {
    const around = this.around();
    return around ? this.obtainBeside(around, pool, obtain()) : obtain();
  }

  private around(): Held | undefined {
    const runner = this.held.size > 0 ? this.scope.current.holder : undefined;
    return runner && this.held.get(runner);
  }

  /** The application's transaction that may have the lock on live, if this statement may need it. */
  private holderOfLive(runner: QueryRunner, sql: Statement): Watched | undefined {
    const mayNeedLive = typeof sql === 'string' && (REMOVAL.test(sql) || this.scope.current.writesGoLive);
    return mayNeedLive ? this.openWrites.findBeside(runner) : undefined;
  }

  private async sendBeside<Result>(held: Watched, sql: Statement, send: Send<Result>): Promise<Result> {
    // Behind a pooler, only its text tells which session runs a statement.
    const marker = `/*snapshots-side:${randomUUID()}*/`;
    const sentAt = performance.now();
    const answer = send(marked(sql, marker));
    const ended = Promise.allSettled([answer]);
    let cancelling = Promise.resolve(false);

    while (!(await endsWithin(POLL_MS, ended))) {
      const isAwaited = await isSeenAwaited();
      if (isAwaited) this.awaited.set(marker, held);
      const ask = async (): Promise<boolean> =>
        isIdle(held, sentAt, isAwaited ? LOCK_PATIENCE_MS : LONG_PATIENCE_MS) &&
        this.cancelIfWaiting(held, marker);
      // Not awaited: the question may be queued behind a stream whose reader awaits this statement.
      cancelling = cancelling.then((isCancelled) => isCancelled || held.questions.take(ask));
    }
    this.awaited.delete(marker);

    return answer.catch(async (error: unknown) => {
      if (sqlStateOf(error) !== QUERY_CANCELED || !(await cancelling)) throw error;
      throw new SnapshotsError(
        'REFUSED',
        `A statement on another connection waited for a lock of the transaction from which it was sent, so it was cancelled. ${WAY_OUT}`,
      );
    });
  }

  /** It asks on the transaction's own connection, since the pool may have no other. */
  private async cancelIfWaiting({ runner }: Watched, marker: string): Promise<boolean> {
    const values = { marker, only_for_live: !this.held.has(runner) };
    const sql = inSchema(this.schema, script('database/cancel-if-waiting.script.sql', values));
    const results = queryUnlogged<{ command: string; rowCount: number }[]>(runner, sql, []);
    // A transaction that has failed, or has lost its connection, holds no lock.
    return results.then(
      (all) => all.findLast(({ command }) => command === 'SELECT')!.rowCount > 0,
      () => false,
    );
  }

  private obtainBeside(held: Held, pool: Pool, obtaining: Promise<Obtained>): Promise<Obtained> {
    if (!this.watchedPools.has(pool)) pool.on('acquire', () => (this.poolMovedAt = performance.now()));
    this.watchedPools.add(pool);
    const askedAt = performance.now();

    return new Promise((resolve, reject) => {
      const timer = setInterval(() => {
        const patience = this.isStuck(held, pool) ? POOL_PATIENCE_MS : LONG_PATIENCE_MS;
        if (!isIdle(held, Math.max(askedAt, this.poolMovedAt), patience)) return;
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

  /** Whether the module's transactions have the whole pool, and each waits, as this one does for a side statement. */
  private isStuck(held: Held, pool: Pool): boolean {
    const awaiting = new Set(this.awaited.values());
    const waiting = [...this.held.values()].filter((one) => one.running > 0 || awaiting.has(one));
    return awaiting.has(held) && waiting.length >= pool.totalCount;
  }
}

function isIdle(held: Watched, since: number, patience: number): boolean {
  return (
    held.takesStatements() &&
    held.running === 0 &&
    performance.now() - Math.max(since, held.lastUsed) > patience
  );
}

/** With the marker its text changes, so an object can keep no name. */
function marked(sql: Statement, marker: string): Statement {
  if (typeof sql === 'string') return withComment(sql, marker);
  if (typeof sql?.text !== 'string' || sql.submit) return sql;
  return { ...sql, text: withComment(sql.text, marker), name: undefined };
}
