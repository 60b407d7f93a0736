import type { Subject } from '../content/record-ref.js';
import type { Author } from '../database/scope.js';
import type { Change, Conflict, Plan } from '../changes/plan.js';
import type { ManagerOption } from '../database/database.js';
import type { Snapshot } from '../snapshots/snapshot.entity.js';
import type { ActionOptions } from '../database/call-options.js';
import type { OverrideOption } from '../publishing/review-rule.js';
import type { Review } from './review.js';

/** A named list of publishes and unpublishes, which go live together. */
export interface Batch {
  id: string;
  name: string;
  author: Author | null;
  createdAt: Date;
  /** Null until it is published. */
  publishedAt: Date | null;
  /** The id of the snapshot of its publish, for `PublishingService.undo`. Null until then, and if nothing changed. */
  snapshot: string | null;
  memberCount: number;
}

export interface BatchMember {
  subject: Subject;
  action: 'publish' | 'unpublish';
  /** Left out unless the member is one locale of the record. */
  locale?: string;
  /** Left out unless the member is some fields of the record. */
  properties?: string[];
  /** The first `limits.pageSize` records that this member would change on live. */
  changes: Change[];
  changeCount: number;
  /** Whether the draft of its graph now differs from the pinned state. */
  isEdited: boolean;
  /** The records over which publishing would fail. */
  conflicts: Conflict[];
}

export interface BatchWithMembers extends Batch {
  /** Changes with the members, their chosen states, the batch's schedules, and what it would change on live. */
  etag: string;
  review: Review;
  members: BatchMember[];
}

export interface BatchResult extends Plan {
  /** Null for a dry run, and if nothing changed. */
  snapshot: Snapshot | null;
}

export interface ChangeBatchOptions extends ManagerOption {
  /** The batch's etag, from `get`. A stale one fails with `CONFLICT`. */
  ifMatch?: string;
}

export interface PublishBatchOptions extends ChangeBatchOptions, ActionOptions, OverrideOption {
  /** Change nothing. It fails where the real call would. */
  dryRun?: boolean;
  /** Publish in spite of conflicts. */
  force?: boolean;
}
