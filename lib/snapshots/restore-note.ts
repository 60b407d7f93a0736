import type { EntityManager } from 'typeorm';
import type { Database } from '../database/database.js';
import { toJsonb } from '../database/stored-text.js';
import type { Snapshot } from './snapshot.entity.js';

/** What a snapshot's action went back to. It is stored in the column `restored`, so its form must not change. */
export interface RestoreNote {
  action: 'rollback' | 'restore' | 'discard' | 'release' | 'undo';
  /** `baseline`, `live`, `snapshot:<id>[:live]`, `release:<number>` or `<stage>:<time>[~<cut>]`. */
  point?: string;
  /** The properties, if only these went back. */
  properties?: readonly string[];
  /** Of an undo or a restore in the draft: the tick after which it wrote. */
  since?: string;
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
