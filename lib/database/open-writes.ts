import { setTimeout as sleep } from 'node:timers/promises';
import type { QueryRunner } from 'typeorm';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { requestOf, type Scope } from './scope.js';
import { Turns } from './turns.js';
import type { Warnings } from './warnings.js';

export const WRITE = /\b(INSERT|DELETE|MERGE|TRUNCATE|(?<!FOR |KEY )UPDATE)\s/i;
const NAME = String.raw`(?:"(?:[^"]|"")+"|[\p{L}\p{N}_$]+)`;
const WRITTEN_TABLE = new RegExp(
  String.raw`\b(?:INTO|DELETE\s+FROM|UPDATE|TRUNCATE(?:\s+TABLE)?)\s+(?:ONLY\s+)?(?:${NAME}\.)*(${NAME})`,
  'giu',
);

/** A transaction that runs no statement for this long is taken to be waiting for the call that waits for it. */
const IDLE_MS = 3000;
const POLL_MS = 20;

/** A transaction that may be waiting for work which waits for it. */
export interface Watched {
  runner: QueryRunner;
  /** How many of its statements have no answer yet, and when the last answer came. */
  running: number;
  lastUsed: number;
  /** Our own questions on its connection, which do not count as use. */
  questions: Turns;
  takesStatements(): boolean;
}

export function noteUse<Result>(transaction: Watched, answer: Promise<Result>): Promise<Result> {
  transaction.running++;
  return answer.finally(() => {
    transaction.running--;
    transaction.lastUsed = performance.now();
  });
}

interface OpenTransaction extends Watched {
  /** The job that it belongs to or, if it was started on a query runner, the request. */
  work: object | undefined;
  /** Whether it has written a versioned table by name, or made a change through the module. */
  hasContent: boolean;
  /** Its COMMIT or ROLLBACK has been sent, so the runner's next statement is no part of it. */
  isEnding: boolean;
  /** One wait serves all calls. It gives whether the transaction has ended. */
  waiting?: Promise<boolean>;
}

/**
 * The application's transactions that have written and not yet ended. A call that is not given the manager of such a
 * transaction works on another connection. It would not see those writes, and might wait for their locks for ever.
 */
export class OpenWrites {
  /** The names of the versioned tables. */
  readonly contentTables = new Set<string>();
  private readonly byRunner = new Map<QueryRunner, OpenTransaction>();

  constructor(
    private readonly scope: Scope,
    private readonly warnings: Warnings,
  ) {}

  noteStatement(runner: QueryRunner, sql: string): void {
    if (this.byRunner.get(runner)?.isEnding) this.byRunner.delete(runner);
    if (!runner.isTransactionActive || !WRITE.test(sql)) return;
    this.track(runner).hasContent ||= this.writesContent(sql);
  }

  noteSent<Result>(runner: QueryRunner, answer: Promise<Result>): Promise<Result> {
    const transaction = this.byRunner.get(runner);
    return transaction ? noteUse(transaction, answer) : answer;
  }

  /** A call of the module's has joined this transaction, which now holds its changes and its locks. */
  noteJoined(runner: QueryRunner): void {
    this.track(runner).hasContent = true;
  }

  noteEnd(runner: QueryRunner): void {
    const transaction = this.byRunner.get(runner);
    if (transaction) transaction.isEnding = true;
  }

  /** Runs a call of `transaction`. Only the calls in its callback can be awaited by it, so only those wait for it. */
  runAsJob<Result>(transact: () => Result): Result {
    return this.job ? transact() : this.scope.run({ job: { request: this.request } }, transact);
  }

  /** Runs a call such as `save`, whose subscribers work inside its own transaction. A request is known to own that. */
  runAsWork<Result>(persist: () => Result): Result {
    return this.work ? persist() : this.runAsJob(persist);
  }

  /**
   * Waits for the transactions in which the running request or job has changed content. One that runs beside the call
   * ends by itself, as does one that has sent a plain `emit`. One that awaits the call never would, so the call fails.
   */
  async waitForOwn(call: string): Promise<void> {
    if (!this.work) return;
    for (const transaction of this.ofWork().filter(({ hasContent }) => hasContent)) {
      if (await (transaction.waiting ??= this.untilEndedOrIdle(transaction))) continue;
      throw new SnapshotsError(
        'REFUSED',
        `${call} was given no manager while a transaction had uncommitted changes to content, which it would not see. ` +
          "Pass that transaction's { manager }, or return it from the currentManager option, or wait until it has committed.",
      );
    }
  }

  /** Whether the running request or job has a transaction that has written. Outside one, it may be that of any other. */
  find(): 'own' | 'possible' | undefined {
    if (!this.ofWork().some(({ isEnding }) => !isEnding)) return undefined;
    return this.work ? 'own' : 'possible';
  }

  /** A transaction in which the running request or job has changed content, on another connection than this runner's. */
  findBeside(runner: QueryRunner): Watched | undefined {
    return this.work && this.ofWork().find((one) => one.hasContent && !one.isEnding && one.runner !== runner);
  }

  /** For a transaction that may be another job's, or whose writes may have reached content through a trigger. */
  warn(call: string): void {
    this.warnings.once(
      `manager of ${call}`,
      `${call} was given no manager while a transaction had uncommitted writes, so it did not see them. ` +
        "If they belong to it, pass that transaction's { manager }, or wait until it has committed.",
    );
  }

  private get request(): object | undefined {
    return requestOf(this.scope.current);
  }

  /** A request is no part of the job in which its server was started. */
  private get job(): object | undefined {
    const { job } = this.scope.current;
    return job?.request === this.request ? job : undefined;
  }

  private get work(): object | undefined {
    return this.job ?? this.request;
  }

  private ofWork(): OpenTransaction[] {
    const owners = [this.work, this.request ?? this.work];
    return [...this.byRunner.values()].filter((one) => owners.includes(one.work) && this.isOpen(one));
  }

  private isOpen(transaction: OpenTransaction): boolean {
    const { runner } = transaction;
    return !runner.isReleased && runner.isTransactionActive && this.byRunner.get(runner) === transaction;
  }

  private track(runner: QueryRunner): OpenTransaction {
    const known = this.byRunner.get(runner);
    if (known) return known;
    for (const other of this.byRunner.values()) if (!this.isOpen(other)) this.byRunner.delete(other.runner);
    const transaction: OpenTransaction = {
      runner,
      work: this.work,
      hasContent: false,
      running: 0,
      lastUsed: 0,
      isEnding: false,
      questions: new Turns(),
      takesStatements: () => !transaction.isEnding && this.isOpen(transaction),
    };
    this.byRunner.set(runner, transaction);
    return transaction;
  }

  private writesContent(sql: string): boolean {
    return [...sql.matchAll(WRITTEN_TABLE)].some(([, name]) =>
      this.contentTables.has(
        name.startsWith('"') ? name.slice(1, -1).replaceAll('""', '"') : name.toLowerCase(),
      ),
    );
  }

  private async untilEndedOrIdle(transaction: OpenTransaction): Promise<boolean> {
    const start = performance.now();
    const isIdle = (): boolean =>
      transaction.running === 0 && performance.now() - Math.max(start, transaction.lastUsed) > IDLE_MS;
    do await sleep(POLL_MS);
    while (this.isOpen(transaction) && !isIdle());
    transaction.waiting = undefined;
    return !this.isOpen(transaction);
  }
}
