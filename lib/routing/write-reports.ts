import type { EventEmitter } from 'node:events';
import type { QueryRunner } from 'typeorm';
import { afterCommit } from '../database/after-commit.js';
import type { ScopeValues, Write } from '../database/scope.js';
import { WRITE_REPORT_SQLSTATE } from '../database/sql-constants.js';

// How a request learns what it has written, with no statement and nothing stored: the statement's tag has a number,
// and each trigger that writes revisions sends a notice with that number. See follow_write_sql in triggers.sql.

/** By number, the writes of each statement that is under way. */
const awaited = new Map<number, Write[]>();
const listenedTo = new WeakSet<EventEmitter>();
let lastNumber = 0;

export function nextReportNumber(): number {
  return ++lastNumber;
}

/** Sends a statement whose tag has this number, and hands its writes to the request once they are committed. */
export async function withReport<Result>(
  runner: QueryRunner,
  number: number,
  { notes, author }: ScopeValues,
  send: () => Promise<Result>,
): Promise<Result> {
  const writes: Write[] = [];
  awaited.set(number, writes);
  // The statement waits for the same connection, after this. If there is none, it reports the error itself.
  if (!runner.isReleased) runner.connect().then(listenTo, () => undefined);
  try {
    const result = await send();
    if (writes.length > 0) afterCommit(runner.manager, () => notes!.addWrites(writes, author));
    return result;
  } finally {
    awaited.delete(number);
  }
}

function listenTo(client: EventEmitter): void {
  if (listenedTo.has(client)) return;
  listenedTo.add(client);
  client.on('notice', ({ code, detail }: { code?: string; detail: string }) => {
    if (code !== WRITE_REPORT_SQLSTATE) return;
    const [number, table, tick] = detail.split(' ');
    awaited.get(Number(number))?.push({ table: Number(table), tick });
  });
}
