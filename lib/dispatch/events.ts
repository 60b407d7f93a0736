import type { RecordLike } from '../content/record-ref.js';
import type { ManagerOption } from '../database/database.js';
import type { Author } from '../database/scope.js';

/** What an application passes with an event. It may add data of its own. */
export interface EventPayload extends ManagerOption {
  record?: RecordLike;
  records?: readonly RecordLike[];
  /** In place of the action's configured message. With null, no snapshot is written. */
  message?: string | null;
  extra?: readonly RecordLike[];
  /** In place of the request's author. */
  author?: Author | null;
  [data: string]: unknown;
}

export type RecordPayload = EventPayload & ({ record: RecordLike } | { records: readonly RecordLike[] });
export type RecordsPayload = EventPayload & { records: readonly RecordLike[] };

/** What a handler receives: the payload, and the event's name, whole and in its two parts. */
export interface EventContext extends EventPayload {
  event: string;
  family: string;
  action: string;
}

/** Payloads by event. Add your own with `declare module 'nestjs-snapshots' { interface SnapshotEvents {} }`. */
export interface SnapshotEvents {
  'formSubmitted.save': RecordPayload;
  'formSubmitted.doSave': RecordPayload;
  'formSubmitted.publish': RecordPayload;
  'formSubmitted.doPublish': RecordPayload;
  'formSubmitted.unpublish': RecordPayload;
  'formSubmitted.doUnpublish': RecordPayload;
  'formSubmitted.delete': RecordPayload;
  'formSubmitted.doDelete': RecordPayload;
  'formSubmitted.archive': RecordPayload;
  'formSubmitted.doArchive': RecordPayload;
  'graphqlMutation.create': RecordPayload;
  'graphqlMutation.update': RecordPayload;
  'graphqlMutation.delete': RecordPayload;
  'gridFieldAlteration.deleterecord': RecordPayload;
  'gridFieldAlteration.archiverecord': RecordPayload;
  'gridFieldAction.handleReorder': RecordsPayload;
  'cmsAction.savetreenode': RecordsPayload;
  'bulkImport.finished': RecordsPayload;
  'request.finished': EventPayload;
  'contentAction.publish': EventPayload;
  'contentAction.unpublish': EventPayload;
  'contentAction.rollback': EventPayload;
  'contentAction.revert': EventPayload;
}

/** A known event, or any other `family.action`. */
export type EventName = keyof SnapshotEvents | (string & Record<never, never>);

export type PayloadOf<Name extends string> = Name extends keyof SnapshotEvents
  ? SnapshotEvents[Name]
  : EventPayload;

/** Anything that the Dispatcher can call. */
export interface EventHandler {
  fire(context: EventContext): unknown;
}
