import { CURSOR_PART, partsOfCursor } from '../database/paging.js';
import { SnapshotsError } from '../errors/snapshots.error.js';

/** A place in the feed, as read-feed.sql describes it. */
export interface Position {
  seq: string;
  table?: number;
  key?: string;
  isSummary?: boolean;
}

/** Tells a cursor of the feed from that of any other list. */
const MARK = 'feed';

export function cursorOf({ seq, table, key, isSummary = false }: Position): string {
  const parts = table === undefined ? [MARK, seq] : [MARK, seq, table, key, isSummary];
  return Buffer.from(JSON.stringify(parts)).toString('base64url');
}

/** The position as a parameter: JSON, or null for the start of the feed. */
export function positionOf(cursor: string | null | undefined): string | null {
  if (cursor === undefined || cursor === null) return null;
  const [mark, seq, table, key, isSummary] = partsOfCursor(cursor);
  if (mark === MARK && typeof seq === 'string' && CURSOR_PART.bigint.test(seq)) {
    if (table === undefined) return JSON.stringify({ seq });
    const isTable = typeof table === 'number' && CURSOR_PART.integer.test(String(table));
    const isKey = typeof key === 'string' && CURSOR_PART.text.test(key);
    if (isTable && isKey) return JSON.stringify({ seq, table, key, isSummary: isSummary ? true : undefined });
  }
  throw new SnapshotsError(
    'INVALID_ARGUMENT',
    'cursor is not one of the change feed. Pass the "next" of a page, the "cursor" of an item, or the result of head().',
  );
}
