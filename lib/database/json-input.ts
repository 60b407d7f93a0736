import { FIXED_LIMITS } from '../errors/check-size.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import type { Limits } from './limits.js';
import { storable } from './stored-text.js';

/** A value that is this far past its limit is not read to its end. */
const MEASURED_PAST_LIMIT = 100_000;

/** A caller's value as JSON that PostgreSQL accepts. The work is bounded by the limit, whatever the value's size. */
export function jsonInput(
  name: 'context' | 'metadata',
  given: unknown,
  limits: Limits,
  code: 'INVALID_ARGUMENT' | 'INVALID_OPTIONS' = 'INVALID_ARGUMENT',
): string {
  const limit = limits[`${name}Bytes`];
  let reason = `it is a ${typeof given}`;
  try {
    if (given instanceof Promise) throw new Error('it is a promise, so await it first');
    const json = JSON.stringify(given, boundedReplacer(name, limit)) as string | undefined;
    const bytes = Buffer.byteLength(json ?? '');
    if (bytes > limit) throw tooLarge(name, String(bytes), limit);
    if (json) return storable(json);
  } catch (error) {
    if (error instanceof SnapshotsError) throw error;
    reason = (error as Error).message.split('\n')[0];
  }
  throw new SnapshotsError(
    code,
    `The ${name} cannot be written as JSON: ${reason}. Give plain values, such as { reason: 'Typo' }.`,
  );
}

/** It sees each value after its `toJSON`, in the order of the text, with the object that holds it as `this`. */
function boundedReplacer(name: string, limit: number): (key: string, value: unknown) => unknown {
  const open: unknown[] = [];
  let leastBytes = 0;
  return function (this: unknown, key, value) {
    while (open.length > 0 && open.at(-1) !== this) open.pop();
    if (typeof value === 'object' && value !== null && open.push(value) > FIXED_LIMITS.jsonLevels) {
      throw new SnapshotsError(
        'LIMIT_EXCEEDED',
        `The ${name} has more than ${FIXED_LIMITS.jsonLevels} levels, which is the limit. Make it flatter.`,
      );
    }
    if (!Array.isArray(this)) leastBytes += key.length + 1;
    if (typeof value === 'string' || Array.isArray(value)) leastBytes += value.length;
    if (leastBytes > limit + MEASURED_PAST_LIMIT) throw tooLarge(name, `more than ${limit}`, limit);
    return value;
  };
}

function tooLarge(name: string, bytes: string, limit: number): SnapshotsError {
  return new SnapshotsError(
    'LIMIT_EXCEEDED',
    `The ${name} has ${bytes} bytes as JSON, and the limit is ${limit}. Shorten it, or raise limits.${name}Bytes.`,
  );
}
