import type { Point } from '../database/scope.js';

/**
 * A time in the past whose cut is known already. Several transactions can commit in one millisecond, so the time alone
 * may stand for a later state. The history page makes these. They are not part of the public API.
 */
export class ExactPoint {
  constructor(
    readonly at: Date,
    readonly stage: 'draft' | 'live',
    readonly cut: string,
  ) {}
}

/** The rows that each table had when it came under version control. It has no time: each table has its own. */
export const BASELINE: Point = new ExactPoint(new Date(0), 'draft', '0');
