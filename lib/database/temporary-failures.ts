import { QueryFailedError } from 'typeorm';
import { isLocatorReplaced } from './sql-errors.js';

/**
 * A lost connection, a server that has become a replica, a failed serialization, a deadlock, too many connections,
 * a lock timeout, and a server that stops or starts.
 */
const TEMPORARY_STATE = /^(08...|25006|40001|40P01|53300|55P03|57P0[1235])$/;
/** The driver and TypeORM give no code to these. */
const LOST_CONNECTION =
  /^(Connection terminated|Client has encountered a connection error|timeout exceeded when trying to connect|Query runner already released)/;
const BROKEN_SOCKET = /^(ECONNRESET|ECONNREFUSED|EPIPE|ETIMEDOUT)$/;

/** Whether the database failed for a reason that has nothing to do with the work, which may well succeed later. */
export function isTemporary(error: unknown): boolean {
  if (!(error instanceof Error)) return false;
  const { code } = error as { code?: unknown };
  return (
    TEMPORARY_STATE.test(String(code)) ||
    LOST_CONNECTION.test(error.message) ||
    // Any other socket belongs to a service of the application's, whose failure is the work's own.
    (error instanceof QueryFailedError && BROKEN_SOCKET.test(String(code))) ||
    isLocatorReplaced(error) ||
    isTemporary(error.cause)
  );
}
