import { withoutOuterComments } from '../database/outer-comments.js';
import type { ScopeValues } from '../database/scope.js';
import { SnapshotsError } from '../errors/snapshots.error.js';

const WRITE = /^[\s(]*(?:INSERT|UPDATE|DELETE|MERGE|WITH|TRUNCATE)\b/i;

/** It reads only the catalog, so that a writer needs no right to the history. */
const TABLES_WITH_CAPTURE_OFF = `
  SELECT tgrelid::regclass::text AS name
  FROM pg_catalog.pg_trigger
  WHERE starts_with(tgname::text, $1)
  GROUP BY tgrelid
  HAVING count(*) FILTER (WHERE tgenabled IN ('A', 'O')) < 4`;

export function needsCaptureCheck(sql: string, { writesGoLive, captureCheck }: ScopeValues): boolean {
  return Boolean(writesGoLive) && captureCheck?.hasPassed === false && WRITE.test(withoutOuterComments(sql));
}

/** The triggers put a write on live, so with them off it would reach only the draft. `send` is the write's connection. */
export async function checkCapture(
  send: (sql: string, parameters: unknown[]) => Promise<unknown>,
  schema: string,
  { captureCheck }: ScopeValues,
): Promise<void> {
  const [table] = (await send(TABLES_WITH_CAPTURE_OFF, [`${schema}_capture_`])) as { name: string }[];
  if (table) {
    throw new SnapshotsError(
      'SCHEMA_DRIFT',
      `writeLive cannot reach live, because triggers on the table ${table.name} are missing or disabled. ` +
        'Start the application again, or run "nestjs-snapshots doctor --repair".',
    );
  }
  captureCheck!.hasPassed = true;
}
