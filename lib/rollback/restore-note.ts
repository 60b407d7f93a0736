import type { EntityManager } from 'typeorm';
import type { Database } from '../database/database.js';
import type { Point } from '../database/scope.js';
import { toJsonb } from '../database/stored-text.js';
import type { Snapshot } from '../snapshots/snapshot.entity.js';
import { isBaseline } from '../points/baseline.js';
import type { RestoreTarget } from './restore-events.js';

/** What a snapshot's action went back to. It is stored in the column `restored`, so its form must not change. */
export interface RestoreNote {
  action: RestoreTarget['action'];
  /** `baseline`, `live`, `snapshot:<id>`, `snapshot:<id>:live`, `release:<number>`, `draft:<time>` or `live:<time>`. */
  point?: string;
  /** The properties, if only these went back. */
  properties?: readonly string[];
}

/** A batch and a preview change, so they have no name that lasts. */
export function lastingName(point: Point | undefined): string | undefined {
  if (isBaseline(point)) return 'baseline';
  if (typeof point !== 'object') return point;
  if ('snapshot' in point) return `snapshot:${point.snapshot}${point.stage === 'live' ? ':live' : ''}`;
  if ('release' in point) return `release:${point.release}`;
  return 'at' in point ? `${point.stage ?? 'draft'}:${point.at.toISOString()}` : undefined;
}

/** Adds the note to the snapshots that this transaction has just written. */
export async function keepNote(
  database: Database,
  snapshots: Snapshot[],
  note: RestoreNote,
  manager: EntityManager,
): Promise<void> {
  if (snapshots.length === 0) return;
  await database.query(
    'UPDATE snapshots.snapshot SET restored = $2 WHERE id = ANY ($1::bigint[])',
    [snapshots.map(({ id }) => id), toJsonb(note)],
    { manager },
  );
}
