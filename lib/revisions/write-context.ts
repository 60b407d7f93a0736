import type { Limits } from '../database/limits.js';
import type { Author, WriteContext } from '../database/scope.js';
import { toJsonb } from '../database/stored-text.js';
import { SnapshotsError } from '../errors/snapshots.error.js';

/** The largest integer of PostgreSQL. After it the numbers start again, long after any transaction has ended. */
const LAST_NUMBER = 2 ** 31 - 1;
let lastGiven = 0;

/** Checks a context and copies it, so that a later change to the caller's object is not stored. */
export function writeContext(
  given: unknown,
  author: Author | null | undefined,
  { contextBytes }: Limits,
  code: 'INVALID_ARGUMENT' | 'INVALID_OPTIONS' = 'INVALID_ARGUMENT',
): WriteContext | undefined {
  if (given === undefined || given === null) return undefined;
  const json = contextAsJson(given, code);
  const bytes = Buffer.byteLength(json);
  if (bytes > contextBytes) {
    throw new SnapshotsError(
      'LIMIT_EXCEEDED',
      `The context has ${bytes} bytes as JSON, and the limit is ${contextBytes}. Shorten it, or raise limits.contextBytes.`,
    );
  }
  lastGiven = (lastGiven % LAST_NUMBER) + 1;
  return {
    number: lastGiven,
    data: JSON.parse(json),
    author: author ? { type: author.type, id: author.id } : undefined,
  };
}

export function contextAsJson(given: unknown, code: 'INVALID_ARGUMENT' | 'INVALID_OPTIONS'): string {
  let reason = `it is a ${typeof given}`;
  try {
    if (given instanceof Promise) throw new Error('it is a promise, so await it first');
    if (JSON.stringify(given) !== undefined) return toJsonb(given);
  } catch (error) {
    reason = (error as Error).message.split('\n')[0];
  }
  throw new SnapshotsError(
    code,
    `The context cannot be written as JSON: ${reason}. Give plain values, such as { reason: 'Typo' }.`,
  );
}
