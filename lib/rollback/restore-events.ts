import type { EntityManager } from 'typeorm';
import type { RecordId, RecordLike, Subject } from '../content/record-ref.js';
import type { Author } from '../database/scope.js';
import type { Change } from '../changes/plan.js';
import type { Refusable } from '../snapshots/notifier.js';
import type { Snapshot } from '../snapshots/snapshot.entity.js';

/** What is restored: one record's graph, the whole draft from a release, or the changes of an undo. */
export interface RestoreTarget {
  /** `discard` is `revertToLive`, `restore` brings back a deleted record, and `release` is a release's restore. */
  action: 'rollback' | 'discard' | 'restore' | 'release' | 'undo';
  /** As the caller gave it: an entity or a ref. With `type` and `id`, it is null for a release and for an undo. */
  record: RecordLike | null;
  type: string | null;
  id: RecordId | null;
  /** The release's number, if the point is a release. */
  release: string | null;
}

/** `content.restoring`, inside the transaction and before any change. */
export interface ContentRestoringEvent extends RestoreTarget, Refusable {
  author: Author | null;
  dryRun: boolean;
  manager: EntityManager;
}

/** `content.restored`, after the commit. */
export interface ContentRestoredEvent extends RestoreTarget {
  author: Author | null;
  /** Every change, however many. For a link, the record is its target and `owner` is its other end. */
  changes: (Change & { owner: Subject | null })[];
  otherOwners: Subject[];
  snapshot: Snapshot | null;
}
