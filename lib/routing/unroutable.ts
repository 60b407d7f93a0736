import { SnapshotsError } from '../errors/snapshots.error.js';

/** `reason` names the object, and ends with what to do about it. */
export function unroutable(reason: string): SnapshotsError {
  return new SnapshotsError(
    'UNROUTABLE',
    `${reason} To read the draft on purpose, use StageService.run('draft', ...).`,
  );
}
