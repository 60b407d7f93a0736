import type { Change } from '../changes/plan.js';
import type { ManagerOption } from '../database/database.js';
import type { Author } from '../database/scope.js';

export const REVIEW_STATES = ['none', 'waiting', 'approved', 'rejected'] as const;
export type ReviewState = (typeof REVIEW_STATES)[number];

export interface Submission {
  /** Null if it has been erased. A submission may also have had none. */
  author: Author | null;
  message: string | null;
  createdAt: Date;
}

export interface Verdict extends Submission {
  kind: 'approved' | 'rejected';
  /** What the batch would now change that this reviewer has not seen: the first `limits.pageSize` records. */
  changedSince: (Change & { properties: string[] })[];
}

export interface Review {
  /** `approved` only while each change of the batch has enough approvals. */
  state: ReviewState;
  /** The last request for a review. */
  submission: Submission | null;
  /** Oldest first. */
  verdicts: Verdict[];
}

export interface VerdictOptions extends ManagerOption {
  message?: string;
  /** The batch's etag, from `get`. The call fails with `CONFLICT` if the batch would now change something else. */
  ifMatch?: string;
}

/** `review.submitted`, `review.approved` and `review.rejected`, after the commit. */
export interface ReviewEvent {
  /** The batch's id. */
  batch: string;
  name: string;
  author: Author | null;
  message: string | null;
  /** Afterwards. An approval may leave it `waiting` for another. */
  state: ReviewState;
}
