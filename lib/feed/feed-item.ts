import type { ContentModel } from '../content/content-model.js';
import type { RecordId } from '../content/record-ref.js';
import type { Author } from '../database/scope.js';
import type { Action } from '../revisions/action.js';
import { cursorOf, type Position } from './feed-cursor.js';

/** What one transaction changed on live, or one part of that. It holds no content. */
export interface FeedItem {
  /** Reading from here gives the items after this one. */
  cursor: string;
  /** When the transaction committed. */
  createdAt: Date;
  author: Author | null;
  /** The records that changed. `UNPUBLISHED` and `DELETED` mean that one has left live. */
  records: { type: string; id: RecordId; action: Action }[];
  /** Those records, and all that own them on live, before the change and after it. */
  affected: { type: string; id: RecordId }[];
}

export interface StoredItem {
  position: Position;
  createdAt: string;
  author: Author | null;
  /** An owner that has not changed has no action. */
  affected: [table: number, key: string, type: string, action: Action | null][];
}

export interface StoredPage {
  items: StoredItem[];
  next: Position;
  /** The page has stopped before an item that takes several statements to read. */
  isBeforeLargeItem?: boolean;
}

export function feedItem(
  model: ContentModel,
  { position, createdAt, author, affected }: StoredItem,
): FeedItem {
  const item: FeedItem = {
    cursor: cursorOf(position),
    createdAt: new Date(createdAt),
    author,
    records: [],
    affected: [],
  };
  for (const [table, key, type, action] of affected) {
    const { id } = model.subject({ table, key, type, title: null });
    item.affected.push({ type, id });
    if (action) item.records.push({ type, id, action });
  }
  return item;
}
