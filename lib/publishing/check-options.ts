import { checkFlag } from '../errors/check-flag.js';
import { checkKeys } from '../errors/check-keys.js';

/** A misspelt `ifMatch` or `dryRun` must fail: ignored, it would make the change that it was meant to prevent. */
export function checkOptions(method: string, options: object, known: readonly string[]): void {
  checkKeys(`The last argument of ${method}`, options, [...known, 'manager'], 'INVALID_ARGUMENT');
  const { dryRun, force } = options as { dryRun?: unknown; force?: unknown };
  checkFlag('dryRun', dryRun);
  checkFlag('force', force);
}
