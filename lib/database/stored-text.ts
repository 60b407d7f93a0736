import { SnapshotsError } from '../errors/snapshots.error.js';
import type { Limits } from './limits.js';

/** JSON writes NUL and half a surrogate pair as escapes. An escaped backslash is matched too, so that it begins none. */
const UNSTORABLE = /\\(?:\\|(u0000|ud[89a-f][0-9a-f]{2}))/g;

/** JSON that PostgreSQL accepts: it can hold neither NUL nor half a surrogate pair, in a value or in a name. */
export function toJsonb(value: unknown): string {
  return storable(JSON.stringify(value));
}

export function storable(json: string): string {
  return json.replace(UNSTORABLE, (escape, unstorable) => (unstorable ? '\ufffd' : escape));
}

export function checkMessage(message: unknown, limits: Limits, name = 'message'): string {
  if (typeof message !== 'string' || message.includes('\0')) {
    throw new SnapshotsError('INVALID_ARGUMENT', `${name} must be text, with no NUL character.`);
  }
  // A surrogate pair is one character.
  const length = message.replace(/[\ud800-\udbff][\udc00-\udfff]/g, ' ').length;
  if (length > limits.messageLength) {
    throw new SnapshotsError(
      'LIMIT_EXCEEDED',
      `${name} has ${length} characters, and the limit is ${limits.messageLength}. Shorten it, or raise limits.messageLength.`,
    );
  }
  return message;
}
