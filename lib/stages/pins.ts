import { HEAD } from '../database/base.sql.js';
import type { Pin, Scope } from '../database/scope.js';
import { SnapshotsError } from '../errors/snapshots.error.js';

export const DRAFT: Pin = { live: false, cut: HEAD };
export const LIVE: Pin = { live: true, cut: HEAD };

/** Refuses work that changes content while reads go to another point than the draft. */
export function requireDraft(scope: Scope, work: string): void {
  const { stage } = scope.current;
  if (!stage) return;
  throw new SnapshotsError(
    'READ_ONLY_STAGE',
    `${work} is not possible while reading ${JSON.stringify(stage.point)}. ` +
      "Write inside StageService.run('draft', ...) or under @Stage('draft').",
  );
}
