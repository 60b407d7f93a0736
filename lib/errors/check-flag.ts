import { shown } from './shown.js';
import { SnapshotsError } from './snapshots.error.js';

export function checkFlag(name: string, value: unknown): void {
  if (value === undefined || typeof value === 'boolean') return;
  throw new SnapshotsError('INVALID_ARGUMENT', `${name} must be true or false, not ${shown(value)}.`);
}
