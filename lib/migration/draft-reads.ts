import { sqlStateOf } from '../database/sql-errors.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import type { MigrationRun, Table } from './migration-run.js';

/** Runs work, and returns the ids of the tables whose draft it has read. It may update the table `updated` once. */
export async function draftsReadBy(
  run: MigrationRun,
  work: () => Promise<unknown>,
  updated?: Table,
): Promise<number[]> {
  // What a parallel worker scans is not counted for this transaction.
  await run.run('SET LOCAL max_parallel_workers_per_gather = 0');
  const scans = await run.value<string>('snapshots.draft_scans()::text');
  await work();
  return run.value('snapshots.drafts_read_since($1, $2)', [scans, updated?.path ?? null]);
}

/** Runs a statement that works out the application's expression for a column, in stored revisions. */
export async function evaluate(
  run: MigrationRun,
  table: Table,
  column: string,
  statement: string,
): Promise<void> {
  const subject = `The new value of ${table.name}.${column}`;
  const read = await draftsReadBy(run, () => run.run(statement)).catch((error: unknown) => {
    if (!sqlStateOf(error)?.startsWith('22')) throw error;
    throw new SnapshotsError(
      'TYPE_MISMATCH',
      `${subject} cannot be made for a stored revision: ${(error as Error).message}. ` +
        'Write the expression so that it takes every value in the history, not only those of the draft.',
    );
  });
  await run.value('snapshots.refuse_draft_reads($1, true, $2, $3)', [
    read,
    subject,
    "Use only the row's own columns and unversioned tables. Or write the UPDATE in an sql operation: " +
      'it then edits the draft, and you publish the records.',
  ]);
}

/** For the tables that were read while the application's triggers changed rows of `table`. */
export async function refuseTriggerReads(run: MigrationRun, table: Table, read: number[]): Promise<void> {
  await run.value('snapshots.refuse_draft_reads($1, false, $2, $3)', [
    read,
    `A trigger on ${table.name}`,
    'Disable the trigger in an sql operation before this one, and enable it in another afterwards.',
  ]);
}
