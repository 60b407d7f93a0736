import * as z from 'zod';
import { CURSOR_PART } from '../database/paging.js';
import type { Point } from '../database/scope.js';
import { DATE } from '../database/call-options.js';
import { checkInput, flag } from '../errors/check-input.js';
import { shown } from '../errors/shown.js';
import { SnapshotsError } from '../errors/snapshots.error.js';

/** Whoever looks the value up checks it, and says what is wrong with it. */
const named = z.custom((value) => value !== undefined);
const stage = z.enum(['draft', 'live']).optional();

/** A key that was ignored, such as `stage` beside `release`, would show the draft to a caller who expects live. */
const POINT = z.union([
  z.strictObject({ snapshot: named, stage }),
  z.strictObject({ release: named, served: z.object({ draft: flag, unreleased: flag }).optional() }),
  z.strictObject({ at: named, stage, exact: z.string().regex(CURSOR_PART.bigint).optional() }),
  // A negative cut is that of a stored overlay, which is always read as live.
  z.strictObject({ at: named, stage: z.literal('live'), exact: z.string().regex(/^-\d{1,18}$/) }),
  z.strictObject({ batch: named }),
  z.strictObject({ preview: named }),
]);

export function checkPoint(point: Point): void {
  if (point === 'draft' || point === 'live') return;
  if (!POINT.safeParse(withoutUndefined(point)).success) {
    throw new SnapshotsError(
      'INVALID_POINT',
      "A point is 'draft', 'live', { snapshot: id, stage? }, { release: number }, { at: Date, stage? }, " +
        "{ batch: id } or { preview: token }. A stage is 'draft' or 'live'.",
    );
  }
  if ('at' in point) checkInput('at', DATE, point.at, 'INVALID_POINT');
}

export function checkSnapshotId(id: unknown): string {
  if (typeof id !== 'object' && CURSOR_PART.bigint.test(String(id))) return String(id);
  throw new SnapshotsError('INVALID_POINT', `snapshot must be the id of a snapshot, not ${shown(id)}.`);
}

/** A key with no value is left out, unless it would name the kind of point. */
function withoutUndefined(point: unknown): unknown {
  if (typeof point !== 'object' || point === null) return point;
  const kinds = ['snapshot', 'release', 'at', 'batch', 'preview'];
  const entries = Object.entries(point).filter(([key, value]) => value !== undefined || kinds.includes(key));
  return Object.fromEntries(entries.map(([key, value]) => [key, value ?? null]));
}
