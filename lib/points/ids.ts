import { createHash } from 'node:crypto';
import { CURSOR_PART } from '../database/paging.js';
import { SnapshotsError } from '../errors/snapshots.error.js';

/** What is given in the place of an id may be a token, so it is not repeated. */
export function checkId(kind: 'batch' | 'preview', id: unknown): string {
  if (['string', 'number'].includes(typeof id) && CURSOR_PART.bigint.test(String(id))) return String(id);
  throw new SnapshotsError('NOT_FOUND', `That is not the id of a ${kind}. Pass the id that create() gave.`);
}

/** Only the hash is stored, or even sent to the database. A token is random, so it needs no salt. */
export function hashOf(token: string): string {
  return createHash('sha256').update(token).digest('hex');
}
