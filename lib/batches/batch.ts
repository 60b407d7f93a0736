import type { Subject } from '../content/record-ref.js';
import type { Author } from '../database/scope.js';
import type { Change } from '../changes/plan.js';
import type { Snapshot } from '../snapshots/snapshot.entity.js';

/** A named list of publishes and unpublishes, which go live together. */
export interface Batch {
  id: string;
  name: string;
  author: Author | null;
  createdAt: Date;
  /** Null until it is published. */
  publishedAt: Date | null;
  memberCount: number;
}

export interface BatchMember {
  subject: Subject;
  action: 'publish' | 'unpublish';
  /** The first `limits.pageSize` records that this member would change on live. */
  changes: Change[];
  changeCount: number;
  /** Whether the draft of its graph now differs from the pinned state. */
  isEdited: boolean;
  /**
   * The records over which publishing would fail. `member` is the other member that has the record in another state.
   * Where it is null, live has a newer state.
   */
  conflicts: { subject: Subject; member: Subject | null }[];
}

export interface BatchResult {
  /** The records and links that went live or off live. */
  changeCount: number;
  /** Null for a dry run, and if nothing changed. */
  snapshot: Snapshot | null;
}
