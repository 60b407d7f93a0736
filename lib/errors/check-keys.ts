import { shown } from './shown.js';
import { SnapshotsError, type SnapshotsErrorCode } from './snapshots.error.js';

/** Whether a value is an object of named entries, as against null, an array or a primitive. */
export function isOptions(value: unknown): value is object {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Refuses anything but an object with known keys, so that a misspelt option is never silently ignored. */
export function checkKeys(
  subject: string,
  value: unknown,
  known: readonly string[],
  code: SnapshotsErrorCode = 'INVALID_OPTIONS',
): void {
  if (!isOptions(value)) {
    throw new SnapshotsError(code, `${subject} must be an object. It takes: ${known.join(', ')}.`);
  }
  const unknown = Object.keys(value).find((key) => !known.includes(key));
  if (unknown !== undefined) {
    throw new SnapshotsError(
      code,
      `${subject} has no option ${shown(unknown)}. It takes: ${known.join(', ')}.`,
    );
  }
}
