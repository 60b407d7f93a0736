import { setTimeout as sleep } from 'node:timers/promises';
import type { QueryRunner } from 'typeorm';
import { SnapshotsError } from '../errors/snapshots.error.js';
import type { Scope } from './scope.js';
import type { Warnings } from './warnings.js';

const WRITE = /\b(INSERT|DELETE|MERGE|TRUNCATE|(?<!FOR |KEY )UPDATE)\s/i;
const NAME = String.raw`(?:"(?:[^"]|"")+"|[\p{L}\p{N}_$]+)`;
const WRITTEN_TABLE = new RegExp(
  String.raw`\b(?:INTO|DELETE\s+FROM|UPDATE|TRUNCATE(?:\s+TABLE)?)\s+(?:ONLY\s+)?(?:${NAME}\.)*(${NAME})`,
  'giu',
);

/** A transaction that sends nothing for this long is taken to be waiting for the call that waits for it. */
const IDLE_MS = 3000;
const POLL_MS = 20;

interface OpenTransaction {
  runner: QueryRunner;
  /** The request or the job that it belongs to, if that is known. */
  work: object | undefined;
  /** Whether it has written a versioned table by name, or made a change through the module. */
  hasContent: boolean;
  lastUsed: number;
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
    if (!runner.isTransactionActive) return;
    const isWrite = WRITE.test(sql);
    const transaction = isWrite ? this.track(runner) : this.byRunner.get(runner);
    if (!transaction) return;
    transaction.lastUsed = performance.now();
    if (isWrite) transaction.hasContent ||= this.writesContent(sql);
  }

  /** A call of the module's has joined this transaction, which now holds its changes and its locks. */
  noteJoined(runner: QueryRunner): void {
    Object.assign(this.track(runner), { hasContent: true, lastUsed: performance.now() });
  }

  noteEnd(runner: QueryRunner): void {
    const transaction = this.byRunner.get(runner);
    if (transaction) Object.assign(transaction, { isEnding: true, lastUsed: performance.now() });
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
          "Pass that transaction's { manager }, or wait until it has committed.",
      );
    }
  }

  /** Whether the running request or job has a transaction that has written. Outside one, it may be that of any other. */
  find(): 'own' | 'possible' | undefined {
    if (!this.ofWork().some(({ isEnding }) => !isEnding)) return undefined;
    return this.work ? 'own' : 'possible';
  }

  /** For a transaction that may be another job's, or whose writes may have reached content through a trigger. */
  warn(call: string): void {
    this.warnings.once(
      `manager of ${call}`,
      `${call} was given no manager while a transaction had uncommitted writes, so it did not see them. ` +
        "If they belong to it, pass that transaction's { manager }, or wait until it has committed.",
    );
  }

  private get work(): object | undefined {
    const { request, job } = this.scope.current;
    return request ?? job;
  }

  private ofWork(): OpenTransaction[] {
    const { work } = this;
    return [...this.byRunner.values()].filter((one) => one.work === work && this.isOpen(one));
  }

  private isOpen(transaction: OpenTransaction): boolean {
    const { runner } = transaction;
    return !runner.isReleased && runner.isTransactionActive && this.byRunner.get(runner) === transaction;
  }

  private track(runner: QueryRunner): OpenTransaction {
    const known = this.byRunner.get(runner);
    if (known) return known;
    for (const other of this.byRunner.values()) if (!this.isOpen(other)) this.byRunner.delete(other.runner);
    const transaction = { runner, work: this.work, hasContent: false, lastUsed: 0, isEnding: false };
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
    const isIdle = (): boolean => performance.now() - Math.max(start, transaction.lastUsed) > IDLE_MS;
    do await sleep(POLL_MS);
    while (this.isOpen(transaction) && !isIdle());
    transaction.waiting = undefined;
    return !this.isOpen(transaction);
  }
}
