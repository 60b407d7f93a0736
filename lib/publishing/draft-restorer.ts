import type { Change } from '../changes/plan.js';
import type { LocaleOption } from '../content/locale-option.js';
import type { RecordLike, Subject } from '../content/record-ref.js';
import type { Pin, Point } from '../database/scope.js';
import type { Snapshot } from '../snapshots/snapshot.entity.js';
import type { ActionOptions } from './publisher.js';
import type { IfMatchOption } from '../status/status.js';

export interface RollbackOptions extends ActionOptions, IfMatchOption {
  /** Write nothing, and return what would change. It fails where the real call would. */
  dryRun?: boolean;
}

export interface RestoreRequest extends RollbackOptions, LocaleOption {
  undelete?: boolean;
  /** The point as the caller named it. */
  point?: Point;
  properties?: readonly string[];
}

export const ROLLBACK_OPTIONS = ['ifMatch', 'message', 'dryRun'];

export interface RollbackResult {
  /** The first `limits.pageSize` changes. */
  changes: Change[];
  changeCount: number;
  /** The owners outside this graph, at every level, of the shared and moved records that change. */
  otherOwners: Subject[];
  /** Null for a dry run, and if nothing changed. */
  snapshot: Snapshot | null;
}

/** Writes a record's graph at a point back to the draft, and triggers the event. Implemented in rollback/. */
export abstract class DraftRestorer {
  abstract restore(
    event: 'contentAction.rollback' | 'contentAction.revert',
    record: RecordLike,
    pin: Pin,
    options: RestoreRequest,
  ): Promise<RollbackResult>;
}
