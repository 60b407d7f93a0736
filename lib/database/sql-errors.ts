import { SnapshotsError, type SnapshotsErrorCode } from '../errors/snapshots.error.js';
import { SNAPSHOTS_SQLSTATE } from './sql-constants.js';

export const INSUFFICIENT_PRIVILEGE = '42501';

export function sqlStateOf(error: unknown): string | undefined {
  return (error as { driverError?: { code?: string } } | undefined)?.driverError?.code;
}

/** Turns an error raised by the module's functions into a `SnapshotsError`, and returns any other as it is. */
export function translateError(error: unknown): unknown {
  if (sqlStateOf(error) !== SNAPSHOTS_SQLSTATE) return error;
  const { message, detail } = (error as { driverError: { message: string; detail: string } }).driverError;
  const { code, records, ...details } = JSON.parse(detail) as {
    code: SnapshotsErrorCode;
    records?: { type: string; key: string }[] | null;
  };
  const named = records && { records: records.map(({ type, key }) => ({ type, id: key })) };
  return new SnapshotsError(code, message, { ...details, ...named });
}
