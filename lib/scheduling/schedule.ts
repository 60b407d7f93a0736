import type { Subject } from '../content/record-ref.js';
import type { Author } from '../database/scope.js';
import type { SnapshotsErrorCode } from '../errors/snapshots.error.js';

export interface Schedule {
  id: string;
  action: 'publish' | 'unpublish' | 'prune';
  /** Null for pruning, and for a batch. */
  subject: Subject | null;
  /** Only for a batch: its id. */
  batch?: string;
  /** Left out if the batch has been discarded. */
  batchName?: string;
  /** Only in a list, and only if a later edit, a conflict or a rule of live would stop it now. Listeners are not asked. */
  willFail?: true;
  /** Only for a publish that was given `from`. */
  isPinned?: true;
  /** Only if it was given `override`: that reason. */
  override?: string;
  runAt: Date | null;
  cron: string | null;
  ifMatch: string | null;
  author: Author | null;
  /** Regular pruning is `pending` until it is cancelled. */
  state: 'pending' | 'done' | 'failed' | 'cancelled';
  /** Why the last attempt failed. */
  error: string | null;
  /** If that was a `SnapshotsError`. `CONFLICT` means that the record was edited after it was scheduled, or that a pinned state was in conflict. */
  errorCode: SnapshotsErrorCode | null;
}

/** `schedule.failed`, after the commit that has marked the schedule as failed. */
export interface ScheduleFailedEvent {
  schedule: Schedule;
  /** What its last attempt failed with. */
  error: Error;
}

/** Regular pruning. With both `olderThanDays` and `keepLast`, a revision goes only if both let it. */
export interface PruneScheduleOptions {
  /** Five fields, such as `0 3 * * *`. */
  cron: string;
  /** Defaults to `UTC`. */
  timeZone?: string;
  olderThanDays?: number;
  keepLast?: number;
  keepSnapshots?: boolean;
  includePending?: boolean;
}

export interface SchedulingOptions {
  /** How often each instance looks for work that is due, from 0.5. Defaults to 2. */
  pollSeconds?: number;
}

export const SCHEDULING = Symbol('scheduling');

/** What a schedule that was given `from` stores in place of a graph's mark. It outlasts the schedule's choice. */
export const PINNED_MARK = 'pinned';
