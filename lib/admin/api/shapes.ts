import * as z from 'zod';
import { anything, boolean, component, integer, text, time } from './shapes/parts.js';
import {
  action,
  author,
  Change,
  Conflict,
  isShifted,
  named,
  previewUrl,
  snapshot,
  Subject,
} from './shapes/subjects.js';
import { Value } from './shapes/trees.js';

// What the API answers with. The page imports the types.

export { paged } from './shapes/parts.js';
export { type Author, Change, Subject } from './shapes/subjects.js';
export * from './shapes/timeline.js';
export * from './shapes/trees.js';

export const Status = component('Status', {
  state: z.enum(['draft', 'published', 'modified', 'deleted']),
  etag: text,
  isLive: boolean,
  publishedAt: time.nullable(),
  publisher: author,
  unpublishedAt: time.nullable().describe('When it left the live site. Null if it is live, or never was.'),
  schedules: z
    .array(z.object({ action: z.enum(['publish', 'unpublish']), at: time }))
    .describe('The pending ones, also of its batches, earliest first.'),
});

export const Session = component('Session', {
  types: z.array(text).describe('The entities that have a content list.'),
  readOnly: boolean,
  hasSchedules: boolean,
  hasReviews: boolean,
  requiredApprovals: integer.describe('0 without the option `review`. Verdicts are then advice.'),
  allowed: z.array(text).describe('The actions on the whole site that the user may take.'),
  labels: anything.describe('The option `labels`, with an entry for each subclass.').optional(),
});

export const Entry = component('Entry', {
  ...named,
  status: Status.nullable().describe('Null outside the draft.'),
  previewUrl,
  thumbnailUrl: text.optional(),
});

export const PendingEntry = component('PendingEntry', {
  ...Entry.shape,
  status: Status,
  canPublish: boolean,
  canBatch: boolean,
  canSubmit: boolean,
});

export const DeletedEntry = component('DeletedEntry', { ...named, deletedAt: time, author, isLive: boolean });

export const Schedule = component('Schedule', {
  id: text,
  action: z.enum(['publish', 'unpublish', 'prune']),
  subject: Subject.nullable(),
  batch: text.describe('Only for a batch: its id.').optional(),
  batchName: text.optional(),
  runAt: time.nullable(),
  cron: text.nullable(),
  ifMatch: text.nullable(),
  author,
  state: z.enum(['pending', 'done', 'failed', 'cancelled']),
  error: text.nullable(),
  canCancel: boolean,
  override: text.describe('Only if it needs no approval: the reason.').optional(),
  willFail: boolean
    .describe('Only if it would fail now, because of an edit, a conflict or a missing approval.')
    .optional(),
});

export const RecordInfo = component('Record', {
  ...named,
  status: Status,
  staged: boolean.describe('False for an entity that is always live.'),
  allowed: z.array(text).describe('The actions that the user may take on the record.'),
  owners: z.array(Subject).describe('The records that own it, at every level.'),
  preview: z.object({ draft: previewUrl, live: previewUrl }),
  schedules: z.array(Schedule).describe('Those that are pending.'),
  otherSchedules: z
    .array(Schedule)
    .describe('Those that have failed and not been made up for, and those of its batches.')
    .optional(),
  readAt: time.describe("The database's time of this answer."),
  editUrl: text.describe('Where the application edits the record.').optional(),
  thumbnailUrl: text.optional(),
  locales: z.array(text).describe('The locales in all that it owns. Left out if there are none.').optional(),
});

export const Revision = component('Revision', {
  version: integer,
  etag: text,
  action,
  author,
  createdAt: time,
  values: z.array(Value),
});

export const Activity = component('Activity', {
  subject: Subject,
  action,
  owner: Subject.nullable(),
  author,
  createdAt: time,
  snapshot,
  isShifted,
});

export const LogEntry = component('LogEntry', {
  subject: Subject,
  version: integer,
  action,
  properties: z.array(text).nullable().describe('What changed. Null if the revision before it is gone.'),
  target: Subject.nullable().describe('For a link, the record that was added or removed.'),
  author,
  context: anything,
  createdAt: time,
  snapshot,
});

export const Failure = component('Error', {
  statusCode: integer,
  code: text.describe('Stable, such as CONFLICT or INVALID_ARGUMENT.'),
  message: text,
  field: text.nullable().describe('The parameter or property at fault.'),
});

export const Unapproved = component('Unapproved', {
  changes: z.array(z.object({ ...Conflict.shape, authors: z.array(author) })),
  hasMore: boolean.describe('Whether others may lack approval too, which are not listed.'),
  canOverride: boolean,
});

export const Embargo = component('Embargo', {
  runAt: time.nullable().describe('Null if the schedule is not known.'),
  subject: Subject.nullable().describe("The schedule's record, if the user may see it."),
  batch: z.object({ id: text, name: text }).nullable().describe('Its batch, if the user may see batches.'),
  changes: z.array(Conflict).describe('What would go live early, as far as the user may see it.'),
});

export const Plan = component('Plan', {
  changes: z.array(Change),
  unlisted: integer.describe('How many more there are: past the page size, or not for this user to see.'),
  otherOwners: z.array(Subject).describe('The records outside this one that own something that changes.'),
  unlistedOwners: integer.describe('How many more there are that the user may not see.'),
  reachesLive: boolean.describe('Only for a write to the draft that may change live too.').optional(),
  hasConflicts: boolean.describe('If so, a publish needs `force`, and an undo `skipConflicts`.'),
  conflicts: z.array(Conflict),
  unlistedConflicts: integer.describe('Only if there are more, which are not shown.').optional(),
  unapproved: Unapproved.describe('Only if the action needs an approval, or `override`.').optional(),
  embargoes: z
    .array(Embargo)
    .describe('Only if some changes wait for schedules. The action then fails, also with `force`.')
    .optional(),
  refusal: Failure.describe(
    'Only with `except`: why the publish would fail. Hold back another record.',
  ).optional(),
});

export const PendingPlan = component('PendingPlan', {
  ...Plan.shape,
  etags: z.array(text).describe('One for each record, in their order.'),
});

const reviewState = z.enum(['none', 'waiting', 'approved', 'rejected']);

export const Batch = component('Batch', {
  id: text,
  name: text,
  author,
  createdAt: time,
  publishedAt: time.nullable(),
  scheduledAt: time.nullable(),
  memberCount: integer,
  snapshot: text.nullable().describe('The id of the snapshot of its publish, to undo that.'),
  review: reviewState,
  subject: Subject.describe('Only for the review of one record: that record.').optional(),
});

export const BatchMember = component('BatchMember', {
  subject: Subject,
  action: z.enum(['publish', 'unpublish']),
  isEdited: boolean.describe('Whether the draft now differs from what was pinned.'),
  changes: Plan.shape.changes,
  unlisted: Plan.shape.unlisted,
  conflicts: z
    .array(
      z.object({
        subject: Subject.nullable(),
        properties: Conflict.shape.properties,
        isWithLive: boolean,
        member: Subject.nullable(),
      }),
    )
    .describe('Each is over a record, with live or else with another member. A hidden record is null.'),
  canChange: boolean,
});

export const BatchInfo = component('BatchInfo', {
  ...Batch.shape,
  etag: text,
  members: z.array(BatchMember).describe('Those that the user may see.'),
  schedules: z.array(Schedule),
  canPublish: boolean,
  canSchedule: boolean,
  canShare: boolean,
  canUndo: boolean,
  canSubmit: boolean,
});

const submission = { author, message: text.nullable(), createdAt: time };

export const Verdict = component('Verdict', {
  kind: z.enum(['approved', 'rejected']),
  ...submission,
  changedSince: z
    .array(z.object({ ...Conflict.shape, action }))
    .describe('What the batch would now change that this reviewer has not seen.'),
});

export const Review = component('Review', {
  ...Batch.shape,
  isSettled: boolean.describe('Whether it has nothing left to publish.'),
  isEdited: boolean.describe('Whether the draft has edits that came after the request.'),
  submission: z.object(submission).nullable(),
  verdicts: z.array(Verdict).describe('Oldest first.'),
});

export const ReviewInfo = component('ReviewInfo', {
  ...Review.shape,
  etag: text,
  members: z.array(z.object({ ...BatchMember.shape, previewUrl })),
  hasHiddenChanges: boolean.describe('If so, the user cannot approve it.'),
  canJudge: boolean,
  canPublish: boolean,
});

export const PreviewLink = component('PreviewLink', { id: text, author, expiresAt: time });

export const Outcome = component('Outcome', {
  changeCount: integer,
  snapshot: snapshot.describe('Its id. Null if nothing changed.'),
});

export const LiveText = component('LiveText', { value: text.nullable(), etag: text, canOverride: boolean });

export const HotfixOutcome = component('HotfixOutcome', {
  ...Outcome.shape,
  keptInDraft: z.array(text).describe('The field, if the draft has kept a value of its own.'),
});

export const Release = component('Release', {
  number: text,
  message: text,
  from: z.enum(['live', 'draft']),
  copied: boolean,
  author,
  createdAt: time,
  releasedAt: time.nullable(),
});

export const NextNumbers = component('NextNumbers', { major: text, minor: text, patch: text });

export const SiteChange = component('SiteChange', {
  ...named,
  action,
  owner: Subject.nullable(),
  properties: z.array(text),
});

/** What a route hands to a schema: with dates, authors and snapshots as the services give them. */
export type Given<Schema extends z.ZodType> = z.input<Schema>;

export type Status = z.infer<typeof Status>;
export type Session = z.infer<typeof Session>;
export type Entry = z.infer<typeof Entry>;
export type PendingEntry = z.infer<typeof PendingEntry>;
export type PendingPlan = z.infer<typeof PendingPlan>;
export type DeletedEntry = z.infer<typeof DeletedEntry>;
export type Schedule = z.infer<typeof Schedule>;
export type RecordInfo = z.infer<typeof RecordInfo>;
export type Activity = z.infer<typeof Activity>;
export type LogEntry = z.infer<typeof LogEntry>;
export type Plan = z.infer<typeof Plan>;
export type Batch = z.infer<typeof Batch>;
export type BatchMember = z.infer<typeof BatchMember>;
export type BatchInfo = z.infer<typeof BatchInfo>;
export type Unapproved = z.infer<typeof Unapproved>;
export type Embargo = z.infer<typeof Embargo>;
export type Verdict = z.infer<typeof Verdict>;
export type Review = z.infer<typeof Review>;
export type ReviewInfo = z.infer<typeof ReviewInfo>;
export type PreviewLink = z.infer<typeof PreviewLink>;
export type Outcome = z.infer<typeof Outcome>;
export type LiveText = z.infer<typeof LiveText>;
export type HotfixOutcome = z.infer<typeof HotfixOutcome>;
export type Release = z.infer<typeof Release>;
export type NextNumbers = z.infer<typeof NextNumbers>;
export type SiteChange = z.infer<typeof SiteChange>;
export type Failure = z.infer<typeof Failure>;
