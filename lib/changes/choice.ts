import type { RecordKey } from '../content/content-model.js';
import type { RecordLike } from '../content/record-ref.js';
import type { Pin } from '../database/scope.js';
import { SnapshotsError } from '../errors/snapshots.error.js';

/** A publish of a record's graph as it is at a point, or an unpublish. */
export interface Choice {
  action: 'publish' | 'unpublish';
  record: RecordLike;
  source: Pin;
}

/** As the database's type `chosen` has it. */
export function storedChoice(action: Choice['action'], { table, key }: RecordKey, source: Pin): object {
  return { action, table_id: table.id, key, live: source.live, cut: source.cut };
}

export function requireStaged({ table }: RecordKey): void {
  if (table.staged) return;
  throw new SnapshotsError(
    'INVALID_ARGUMENT',
    `${table.type} has staged: false, so it is always live. Delete the record to take it off.`,
  );
}
