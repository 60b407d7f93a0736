import type { EntityManager } from 'typeorm';
import type { Change } from '../changes/plan.js';
import type { RecordId, RecordLike } from '../content/record-ref.js';
import type { Author, Point } from '../database/scope.js';
import type { Refusable } from '../snapshots/notifier.js';
import type { Snapshot } from '../snapshots/snapshot.entity.js';

export interface ContentEvent {
  /** As the caller gave it: an entity or a ref. */
  record: RecordLike;
  type: string;
  id: RecordId;
  author: Author | null;
  /** Left out unless the call was for one locale. */
  locale?: string;
  /** Left out unless the call was for these fields only, as a hotfix is. */
  properties?: string[];
}

/** `content.publishing` and `content.unpublishing`, inside the transaction and before any change. */
export interface ContentPublishingEvent extends ContentEvent, Refusable {
  /** Every change of the whole call, however many. */
  changes: readonly Change[];
  changeCount: number;
  /** The point that the record is published from. Null for an unpublish. */
  source: Point | null;
  /** Only for a hotfix, whose source is live: the values that it was given. */
  values?: object;
  /** Only if the call overrides the review: its reason. */
  override?: string;
  /** The door: the method that was called, a batch, a schedule at its time, or a restored release. */
  via: 'publish' | 'unpublish' | 'hotfix' | 'undo' | 'batch' | 'schedule' | 'release';
  /** The id of the batch, also if a schedule publishes it. */
  batch: string | null;
  /** True in a dry run, which ends with a rollback. Otherwise it is left out. */
  dryRun?: true;
  manager: EntityManager;
}

/** `content.published` and `content.unpublished`, after the commit. */
export interface ContentPublishedEvent extends ContentEvent {
  snapshot: Snapshot | null;
}
