import { EventEmitter } from 'node:events';
import type { QueryRunner } from 'typeorm';
import { afterCommit } from '../database/after-commit.js';
import { oncePerClient } from '../database/once-per-client.js';
import type { RequestNotes, Write } from '../database/scope.js';
import { WRITE_REPORT_SQLSTATE } from '../database/sql-constants.js';

// How a request learns what it has written, with no statement and nothing stored: the statement's tag has a number,
// and each trigger that writes revisions sends a notice with that number. See follow_write_sql in triggers.sql.

/** By number, the writes of each statement that is under way. */
const awaited = new Map<number, Write[]>();
const rawTransactions = new WeakMap<QueryRunner, (() => void)[]>();
const listenToClientOf = oncePerClient(listenTo);
let lastNumber = 0;

/** Sends a statement whose tag has the number that `send` is given, and hands its writes to the request once they are committed. */
export async function withReport<Result>(
  runner: QueryRunner,
  notes: RequestNotes,
  isCommit: boolean,
  send: (number: number) => Promise<Result>,
): Promise<Result> {
  const number = ++lastNumber;
  const writes: Write[] = [];
  const finish = (): void => {
    if (!awaited.delete(number) || writes.length === 0) return;
    if (isCommit) return notes.addWrites(writes);
    const waiting = rawTransactions.get(runner);
    if (waiting) waiting.push(() => notes.addWrites(writes));
    else afterCommit(runner.manager, () => notes.addWrites(writes));
  };

  awaited.set(number, writes);
  listenToClientOf(runner);
  const result = await send(number).catch((error: unknown) => {
    awaited.delete(number);
    throw error;
  });
  // The statement of a stream runs as that is read.
  if (result instanceof EventEmitter) result.once('end', finish).once('close', finish);
  else finish();
  return result;
}

/** TypeORM does not know of a transaction that the application begins with SQL of its own. */
export function noteRawBegin(runner: QueryRunner): void {
  if (!rawTransactions.has(runner)) rawTransactions.set(runner, []);
}

/** After a rollback the writes are handed over too. They are then not found in the log. */
export function noteRawEnd(runner: QueryRunner): void {
  for (const handOver of rawTransactions.get(runner) ?? []) handOver();
  rawTransactions.delete(runner);
}

function listenTo(client: EventEmitter): void {
  client.on('notice', ({ code, detail }: { code?: string; detail: string }) => {
    if (code !== WRITE_REPORT_SQLSTATE) return;
    const [number, table, tick] = detail.split(' ');
    awaited.get(Number(number))?.push({ table: Number(table), tick });
  });
}
