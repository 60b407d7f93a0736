import { SnapshotsError } from './snapshots.error.js';

/** The limits that no option changes. docs/reference.md lists them. */
export const FIXED_LIMITS = {
  /** Levels in JSON that a caller gives. */
  jsonLevels: 200,
  /** Characters in a name, such as that of an author or an event. */
  nameLength: 10_000,
  /** Characters in an id. No index of PostgreSQL can hold a longer key, however well it compresses. */
  idLength: 1_000_000,
  /** Characters in a cursor, which may hold an id. */
  cursorLength: 2_000_000,
  /** Records in a list that a caller gives. */
  records: 1_000_000,
};

/** What is no text passes, for the caller to refuse in its own words. */
export function checkLength(subject: string, text: unknown, limit = FIXED_LIMITS.nameLength): void {
  if (typeof text !== 'string' || text.length <= limit) return;
  throw new SnapshotsError(
    'LIMIT_EXCEEDED',
    `${subject} has ${text.length} characters, and the limit is ${limit}. Shorten it.`,
  );
}

export function checkRecordCount({ length }: readonly unknown[]): void {
  if (length <= FIXED_LIMITS.records) return;
  throw new SnapshotsError(
    'LIMIT_EXCEEDED',
    `The call names ${length} records, and the limit is ${FIXED_LIMITS.records}. Split it into several calls.`,
  );
}
