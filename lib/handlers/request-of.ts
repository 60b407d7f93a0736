import type { EventContext } from '../dispatch/events.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import type { SnapshotRequest } from '../snapshots/snapshot-writer.js';

/** The snapshot that an event asks for. Its origin is `record`; one with only `records` has none. */
export function requestOf(context: EventContext, configuredMessage: string | null): SnapshotRequest {
  const { event, record, records, extra = [], manager, message } = context;
  if (!record && !records) {
    throw new SnapshotsError(
      'NO_RECORD',
      `The event ${event} has no record. Emit it with { record } or { records }.`,
    );
  }
  for (const [name, list] of Object.entries({ records: records ?? [], extra })) {
    if (Array.isArray(list)) continue;
    throw new SnapshotsError('INVALID_ARGUMENT', `The ${name} of ${event} must be an array of records.`);
  }
  return {
    origin: record ?? undefined,
    extra: [...(records ?? []), ...extra],
    message: message ?? configuredMessage ?? '',
    event,
    manager,
  };
}
