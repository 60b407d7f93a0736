import { checkLength, FIXED_LIMITS } from '../errors/check-size.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import type { Limits } from './limits.js';

export interface PageOptions {
  /** Defaults to 50. */
  limit?: number;
  /** The `next` of the page before. */
  cursor?: string | null;
}

export interface Paged<Item> {
  items: Item[];
  /** The cursor of the following page, or null on the last. */
  next: string | null;
}

/** What each part of a cursor must look like. */
export const CURSOR_PART = { bigint: /^\d{1,18}$/, integer: /^\d{1,9}$/, text: /^[^\0]*$/ };

/** One request for a page. Its query fetches one row more than the limit, to learn whether a page follows. */
export class PageRequest {
  readonly limit: number;
  /** The parts of the cursor; nulls on the first page. */
  readonly after: (string | null)[];

  constructor({ limit, cursor }: PageOptions, limits: Limits, parts: RegExp[]) {
    this.limit = limit ?? Math.min(50, limits.pageSize);
    if (this.limit > limits.pageSize) {
      throw new SnapshotsError(
        'LIMIT_EXCEEDED',
        `limit is ${this.limit}, and a page holds at most ${limits.pageSize}. Follow the cursor, or raise limits.pageSize.`,
      );
    }
    this.after = cursor === undefined || cursor === null ? parts.map(() => null) : decode(cursor, parts);
  }

  get fetch(): number {
    return this.limit + 1;
  }

  /** The page's rows and the cursor after them. */
  cut<Row>(rows: Row[], position: (row: Row) => (string | number)[]): Paged<Row> {
    const items = rows.slice(0, this.limit);
    return { items, next: rows.length > this.limit ? this.cursorAt(position(items.at(-1)!)) : null };
  }

  /** The cursor of the page that begins after a position. */
  cursorAt(parts: (string | number)[]): string {
    return Buffer.from(JSON.stringify(parts.map(String))).toString('base64url');
  }
}

/** What a cursor holds. Nothing, if it is not a list in JSON. */
export function partsOfCursor(cursor: string): unknown[] {
  checkLength('cursor', cursor, FIXED_LIMITS.cursorLength);
  try {
    const parts: unknown = JSON.parse(Buffer.from(cursor, 'base64url').toString());
    return Array.isArray(parts) ? parts : [];
  } catch {
    return [];
  }
}

function decode(cursor: string, parts: RegExp[]): string[] {
  const values = partsOfCursor(cursor);
  const fits = (value: unknown, index: number): value is string =>
    typeof value === 'string' && parts[index].test(value);
  if (values.length === parts.length && values.every(fits)) return values;
  throw new SnapshotsError(
    'INVALID_ARGUMENT',
    'cursor is not one of this list. Pass the "next" of the page before.',
  );
}
