import { HttpException, Logger } from '@nestjs/common';
import { SnapshotsError } from '../../errors/snapshots.error.js';
import type { Failure } from '../api/shapes.js';

const logger = new Logger('SnapshotsAdmin');

/** What a client is told of an error. One that is not the client's doing goes to the log, and stays there. */
export function failureOf(error: unknown, fields: string[]): Failure {
  const isOurs = error instanceof SnapshotsError;
  if (error instanceof HttpException && error.getStatus() < 500) {
    const { message } = error;
    const statusCode = error.getStatus();
    if (!isOurs) return { statusCode, code: 'REFUSED', message, field: null };
    // The services begin a complaint about an argument with its name.
    const field = error.details.field ?? fields.find((name) => message.startsWith(`${name} `));
    return { statusCode, code: error.code, message, field: typeof field === 'string' ? field : null };
  }
  logger.error(error instanceof Error ? (error.stack ?? error.message) : String(error));
  return {
    statusCode: 500,
    code: isOurs ? error.code : 'INTERNAL',
    message: 'The server could not do this. Its log says why.',
    field: null,
  };
}
