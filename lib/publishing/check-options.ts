import { checkKeys } from '../errors/check-keys.js';
import { SnapshotsError } from '../errors/snapshots.error.js';

/** A misspelt `ifMatch` or `dryRun` must fail: ignored, it would make the change that it was meant to prevent. */
export function checkOptions(method: string, options: object, known: readonly string[]): void {
  checkKeys(`The last argument of ${method}`, options, [...known, 'manager'], 'INVALID_ARGUMENT');
  for (const flag of ['dryRun', 'force']) {
    const value = (options as Record<string, unknown>)[flag];
    if (value === undefined || typeof value === 'boolean') continue;
    throw new SnapshotsError(
      'INVALID_ARGUMENT',
      `${flag} must be true or false, not ${JSON.stringify(value)}.`,
    );
  }
}
