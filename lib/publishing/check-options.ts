import { checkKeys } from '../errors/check-keys.js';
import { SnapshotsError } from '../errors/snapshots.error.js';

/** A misspelt `ifMatch` or `dryRun` must fail: ignored, it would make the change that it was meant to prevent. */
export function checkOptions(method: string, options: object, known: readonly string[]): void {
  checkKeys(`The last argument of ${method}`, options, [...known, 'manager'], 'INVALID_ARGUMENT');
  const { dryRun = false } = options as { dryRun?: unknown };
  if (typeof dryRun !== 'boolean') {
    throw new SnapshotsError(
      'INVALID_ARGUMENT',
      `dryRun must be true or false, not ${JSON.stringify(dryRun)}.`,
    );
  }
}
