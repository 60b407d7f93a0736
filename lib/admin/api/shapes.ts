import {
  anything,
  boolean,
  described,
  integer,
  list,
  maybe,
  nullable,
  object,
  oneOf,
  text,
  time,
  type ValueOf,
} from '../http/schema.js';
import { action, author, Change, isShifted, named, previewUrl, Subject } from './shapes/subjects.js';
import { Value } from './shapes/trees.js';

// What the API answers with. The page imports the types.

export { type Author, Change, Subject } from './shapes/subjects.js';
export * from './shapes/timeline.js';
export * from './shapes/trees.js';

export const Status = object(
  {
    state: oneOf(['draft', 'published', 'modified', 'deleted']),
    etag: text,
    isLive: boolean,
    publishedAt: nullable(time),
    publisher: author,
  },
  'Status',
);

export const Session = object(
  {
    types: described('The entities that have a content list.', list(text)),
    readOnly: boolean,
    hasSchedules: boolean,
    allowed: described('The actions on the whole site that the user may take.', list(text)),
    labels: maybe(described('The option `labels`, with an entry for each subclass.', anything)),
  },
  'Session',
);

export const Entry = object(
  {
    ...named,
    status: described('Null outside the draft.', nullable(Status)),
    previewUrl,
    thumbnailUrl: maybe(text),
  },
  'Entry',
);

export const PendingEntry = object(
  { ...named, status: Status, previewUrl, thumbnailUrl: maybe(text), canPublish: boolean, canBatch: boolean },
  'PendingEntry',
);

export const DeletedEntry = object({ ...named, deletedAt: time, author, isLive: boolean }, 'DeletedEntry');

export const Schedule = object(
  {
    id: text,
    action: oneOf(['publish', 'unpublish', 'prune']),
    subject: nullable(Subject),
    batch: maybe(described('Only for a batch: its id.', text)),
    batchName: maybe(text),
    runAt: nullable(time),
    cron: nullable(text),
    ifMatch: nullable(text),
    author,
    state: oneOf(['pending', 'done', 'failed', 'cancelled']),
    error: nullable(text),
    canCancel: boolean,
    willFail: maybe(described('Only if it would fail now, because of an edit or a conflict.', boolean)),
  },
  'Schedule',
);

export const RecordInfo = object(
  {
    ...named,
    status: Status,
    staged: described('False for an entity that is always live.', boolean),
    allowed: described('The actions that the user may take on the record.', list(text)),
    owners: described('The records that own it, at every level.', list(Subject)),
    preview: object({ draft: previewUrl, live: previewUrl }),
    schedules: described('Those that are pending.', list(Schedule)),
    otherSchedules: maybe(
      described('Those that have failed and not been made up for, and those of its batches.', list(Schedule)),
    ),
    readAt: described("The database's time of this answer.", time),
    editUrl: maybe(described('Where the application edits the record.', text)),
    thumbnailUrl: maybe(text),
    locales: maybe(described('The locales in all that it owns. Left out if there are none.', list(text))),
  },
  'Record',
);

export const Revision = object(
  { version: integer, etag: text, action, author, createdAt: time, values: list(Value) },
  'Revision',
);

export const Activity = object(
  {
    subject: Subject,
    action,
    owner: nullable(Subject),
    author,
    createdAt: time,
    snapshot: nullable(text),
    isShifted,
  },
  'Activity',
);

export const LogEntry = object(
  {
    subject: Subject,
    version: integer,
    action,
    properties: described('What changed. Null if the revision before it is gone.', nullable(list(text))),
    target: described('For a link, the record that was added or removed.', nullable(Subject)),
    author,
    context: anything,
    createdAt: time,
    snapshot: nullable(text),
  },
  'LogEntry',
);

const plan = {
  changes: list(Change),
  unlisted: described('How many more there are: past the page size, or not for this user to see.', integer),
  otherOwners: described('The records outside this one that own something that changes.', list(Subject)),
  unlistedOwners: described('How many more there are that the user may not see.', integer),
  reachesLive: maybe(described('Only for a write to the draft that may change live too.', boolean)),
};
export const Plan = object(plan, 'Plan');

export const PendingPlan = object(
  { ...plan, etags: described('One for each record, in their order.', list(text)) },
  'PendingPlan',
);

export const ChoicePlan = object(
  {
    ...plan,
    changes: list(
      object({ ...named, action, isShifted, canHold: described('Whether `except` may name it.', boolean) }),
    ),
    hasConflicts: described('Whether it takes back what was published since, and so needs `force`.', boolean),
    conflicts: list(Subject),
  },
  'ChoicePlan',
);

const batch = {
  id: text,
  name: text,
  author,
  createdAt: time,
  publishedAt: nullable(time),
  scheduledAt: nullable(time),
  memberCount: integer,
};
export const Batch = object(batch, 'Batch');

export const BatchMember = object(
  {
    subject: Subject,
    action: oneOf(['publish', 'unpublish']),
    isEdited: described('Whether the draft now differs from what was pinned.', boolean),
    changes: plan.changes,
    unlisted: plan.unlisted,
    conflicts: described(
      'Each is over a record, with live or else with another member. A hidden record is null.',
      list(object({ subject: nullable(Subject), isWithLive: boolean, member: nullable(Subject) })),
    ),
    canChange: boolean,
  },
  'BatchMember',
);

export const BatchInfo = object(
  {
    ...batch,
    etag: text,
    members: described('Those that the user may see.', list(BatchMember)),
    schedules: list(Schedule),
    canPublish: boolean,
    canSchedule: boolean,
    canShare: boolean,
  },
  'BatchInfo',
);

export const PreviewLink = object({ id: text, author, expiresAt: time }, 'PreviewLink');

export const Outcome = object(
  { changeCount: integer, snapshot: described('Its id. Null if nothing changed.', nullable(text)) },
  'Outcome',
);

export const Release = object(
  {
    number: text,
    message: text,
    from: oneOf(['live', 'draft']),
    copied: boolean,
    author,
    createdAt: time,
    releasedAt: nullable(time),
  },
  'Release',
);

export const NextNumbers = object({ major: text, minor: text, patch: text }, 'NextNumbers');

export const SiteChange = object(
  { ...named, action, owner: nullable(Subject), properties: list(text) },
  'SiteChange',
);

export const Failure = object(
  {
    statusCode: integer,
    code: described('Stable, such as CONFLICT or INVALID_ARGUMENT.', text),
    message: text,
    field: described('The parameter or property at fault.', nullable(text)),
  },
  'Error',
);

export type Status = ValueOf<typeof Status>;
export type Session = ValueOf<typeof Session>;
export type Entry = ValueOf<typeof Entry>;
export type PendingEntry = ValueOf<typeof PendingEntry>;
export type PendingPlan = ValueOf<typeof PendingPlan>;
export type DeletedEntry = ValueOf<typeof DeletedEntry>;
export type Schedule = ValueOf<typeof Schedule>;
export type RecordInfo = ValueOf<typeof RecordInfo>;
export type Activity = ValueOf<typeof Activity>;
export type LogEntry = ValueOf<typeof LogEntry>;
export type Plan = ValueOf<typeof Plan>;
export type ChoicePlan = ValueOf<typeof ChoicePlan>;
export type Batch = ValueOf<typeof Batch>;
export type BatchMember = ValueOf<typeof BatchMember>;
export type BatchInfo = ValueOf<typeof BatchInfo>;
export type PreviewLink = ValueOf<typeof PreviewLink>;
export type Outcome = ValueOf<typeof Outcome>;
export type Release = ValueOf<typeof Release>;
export type NextNumbers = ValueOf<typeof NextNumbers>;
export type SiteChange = ValueOf<typeof SiteChange>;
export type Failure = ValueOf<typeof Failure>;
