import type { Pin, Scope, Stage } from '../database/scope.js';
import { HEAD } from '../database/sql-constants.js';
import { SnapshotsError } from '../errors/snapshots.error.js';

export const DRAFT: Pin = { live: false, cut: HEAD };
export const LIVE: Pin = { live: true, cut: HEAD };
export const LIVE_STAGE: Stage = { point: 'live', pin: LIVE };

/** Live as it is now, as against live at an earlier time or in a preview. */
export function isLive({ live, cut, laid }: Pin): boolean {
  return live && cut === HEAD && !laid;
}

/** Refuses work that changes content while reads go to another point than the draft. */
export function requireDraft(scope: Scope, work: string): void {
  const { stage } = scope.current;
  if (stage) throw readOnlyStage(work, stage);
}

/** A status compares the draft with the real live site. Inside a preview, that would pass for the previewed one. */
export function refuseInPreview(scope: Scope, subject: string): void {
  if (!scope.current.stage?.pin.laid) return;
  throw new SnapshotsError(
    'INVALID_POINT',
    `${subject} cannot be read inside a preview, because it speaks of the real live site. ` +
      "Read it inside StageService.run('live', ...).",
  );
}

export function readOnlyStage(work: string, { point }: Stage): SnapshotsError {
  // A token is a secret.
  const named = typeof point === 'object' && 'preview' in point ? 'a preview' : JSON.stringify(point);
  return new SnapshotsError(
    'READ_ONLY_STAGE',
    `${work} is not possible while reading ${named}. ` +
      "Write inside StageService.run('draft', ...) or under @Stage('draft').",
  );
}
