import type { QueryRunner } from 'typeorm';
import type { Database } from '../database/database.js';
import { endsWithin } from '../database/ends-within.js';
import { SnapshotsError } from '../errors/snapshots.error.js';

/** The failed transaction still holds its connection, and the pool may have no other to give. */
const WAIT_MS = 1000;

interface Violation {
  driverError: { schema?: string; table?: string; constraint?: string; detail?: string };
  message: string;
}

/** Explains a foreign key that failed on live because its target is deleted in the draft. Any other error stays as it is. */
export async function explainMissingTarget(
  database: Database,
  runner: QueryRunner,
  error: unknown,
): Promise<unknown> {
  const { schema, table, constraint, detail = '' } = (error as Violation).driverError;
  // Under row-level security, PostgreSQL does not say which key it was.
  const values = /\)=\(([^]*)\)[^)]*$/.exec(detail)?.[1] ?? null;
  const manager = runner.isTransactionActive ? database.dataSource.manager : runner.manager;

  const asking = database
    .value<string | null>('snapshots.live_target($1, $2, $3, $4)', [schema, table, constraint, values], {
      manager,
    })
    .catch(() => null);
  const type = (await endsWithin(WAIT_MS, asking)) ? await asking : undefined;
  if (type === null) return error;

  const wayOut = `Give ${type ?? 'its entity'} a soft delete, or the option stageDeletes: false.`;
  if (type === undefined || values === null) {
    (error as Violation).message += `. The record may be live, but deleted in the draft. If so: ${wayOut}`;
    return error;
  }
  const explained = new SnapshotsError(
    'REFUSED',
    `${type} ${values} is live, but deleted in the draft, so a row of ${table} cannot refer to it. ${wayOut}`,
    { records: [{ type, id: values }] },
  );
  // Code that looks for PostgreSQL's error still finds it.
  return Object.assign(explained, { cause: error, driverError: (error as Violation).driverError });
}
