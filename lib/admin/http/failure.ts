import { HttpException, Logger } from '@nestjs/common';
import { type Point, SnapshotsError } from '../../index.js';
import type { AdminServices } from '../api/admin-services.js';
import type { Failure } from '../api/shapes.js';
import { isPoint } from './inputs.js';
import type { Operation } from './operation.js';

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

/** A service does not know what the request calls a point. The one at fault is that which fails in the same way alone. */
export async function namingPoint(
  error: unknown,
  input: Record<string, unknown>,
  { parameters, body }: Operation,
  { records, stages }: AdminServices,
): Promise<unknown> {
  if (!(error instanceof SnapshotsError) || error.code === 'FORBIDDEN') return error;
  for (const [field, schema] of Object.entries({ ...parameters, ...body })) {
    const point = input[field] as Point | undefined;
    if (!isPoint(schema) || point === undefined) continue;
    // Pruning may have spared a point for single records, and not for the whole site.
    const alone = await records
      .describe([], { point })
      .then(() => stages.run(point, () => null))
      .catch(({ message }: Error) => message);
    if (alone !== error.message) continue;
    const code = error.code === 'INVALID_ARGUMENT' ? 'INVALID_POINT' : error.code;
    return new SnapshotsError(code, `${field}: ${error.message}`, { field });
  }
  return error;
}
