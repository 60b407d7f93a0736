import { SnapshotsError, type SnapshotsErrorCode } from '../errors/snapshots.error.js';
import { LOCATORS_REPLACED, SNAPSHOTS_SQLSTATE } from './sql-constants.js';

export const INSUFFICIENT_PRIVILEGE = '42501';
export const READ_ONLY_TRANSACTION = '25006';

/** A record in the details of an error. One that has changed since an etag was read has the other fields too. */
interface StoredChange {
  type: string;
  key: string;
  action?: string;
  author?: object | null;
  columns?: string[];
}

export function sqlStateOf(error: unknown): string | undefined {
  return (error as { driverError?: { code?: string } } | undefined)?.driverError?.code;
}

/** Whether a statement failed only because a boot replaced a locator while it ran. */
export function isLocatorReplaced(error: unknown): boolean {
  return (error as { constraint?: string } | undefined)?.constraint === LOCATORS_REPLACED;
}

/** Turns an error raised by the module's functions into a `SnapshotsError`, and returns any other as it is. */
export function translateError(error: unknown): unknown {
  if (sqlStateOf(error) !== SNAPSHOTS_SQLSTATE) return error;
  const { message, detail } = (error as { driverError: { message: string; detail: string } }).driverError;
  const { code, ...details } = JSON.parse(detail) as { code: SnapshotsErrorCode } & Record<string, unknown>;
  const { records, changes } = details as Record<string, StoredChange[] | null | undefined>;
  return new SnapshotsError(code, message, {
    ...details,
    ...(records && { records: records.map(({ type, key }) => ({ type, id: key })) }),
    ...(changes && {
      changes: changes.map(({ type, key, action, author, columns }) => ({
        type,
        id: key,
        action,
        author,
        columns,
      })),
    }),
  });
}
