import type { Subject } from '../content/record-ref.js';
import type { Author, Point } from '../database/scope.js';
import type { Action } from '../revisions/action.js';
import type { Snapshot } from '../snapshots/snapshot.entity.js';

/** One thing that happened to a record, or to what it owns. */
export interface TimelineEntry {
  /** An `edit` is one author's writes that had no event. The `baseline` is what was there before the module. */
  kind: 'snapshot' | 'edit' | 'baseline';
  snapshot: Pick<Snapshot, 'id' | 'event' | 'message' | 'origin' | 'pinned'> | null;
  /** Of an `edit` that joins several, as autosave makes them. Give it to `timeline` to list them. */
  run: string | null;
  author: Author | null;
  createdAt: Date;
  /** Null for a save or an edit. `release` is the restore of a release. */
  action: 'publish' | 'unpublish' | 'discard' | 'rollback' | 'restore' | 'release' | 'undo' | null;
  /** The stage that it changed. */
  stage: 'draft' | 'live';
  /** The snapshot's message, unless that only names the action. */
  note: string | null;
  /** What a rollback or a restored release went back to. */
  source: Point | null;
  /** Of a rollback of single fields: those fields. */
  properties: string[];
  /** Shows the record as this entry left it, on its stage. */
  point: Point;
  /** The same stage just before it. Null for the baseline, and if that state is pruned. */
  before: Point | null;
  /** Whether the record is there at `point`. */
  exists: boolean;
  isPruned: boolean;
  /** The first 20 changes, each with the author of its own revision. */
  changes: (Subject & { action: Action; author: Author | null })[];
  hasMoreChanges: boolean;
  /** How many more records changed only their place in an ordered list. */
  reordered: number;
}
