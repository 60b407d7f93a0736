import { createHash } from 'node:crypto';
import type { EntityManager } from 'typeorm';
import { type RollbackResult, SnapshotsError } from '../../index.js';
import type { Call } from '../http/operation.js';
import { changesLive, requireForEach } from './site-access.js';

/** What is to be undone, as the service that undoes it. */
export interface Undo {
  stage: 'draft' | 'live';
  run(options: UndoOptions): Promise<RollbackResult>;
}

interface UndoOptions {
  dryRun?: boolean;
  skipConflicts?: boolean;
  message?: string;
  manager?: EntityManager;
  allChanges: true;
}

/** The plan with all its changes, and with its conflicts left out. It fails unless the user may make each change. */
export async function planOfUndo(undo: Undo, call: Call): Promise<RollbackResult & { etag: string }> {
  const plan = await undo.run({ dryRun: true, skipConflicts: true, allChanges: true });
  const { changes, changeCount, reachesLive } = plan;
  // The database's own policies have hidden the rest, so nobody can be asked about those.
  if (changes.length < changeCount) {
    throw new SnapshotsError('FORBIDDEN', 'This undo would change a record that you may not see.');
  }

  const work = { name: 'undo', stage: undo.stage } as const;
  if (undo.stage === 'draft') await requireForEach(changes, { ...work, action: 'rollback' }, call);
  if (undo.stage === 'live') await requireForEach(changes, work, call);
  if (reachesLive) {
    const onLive = changes.filter((change) => changesLive(change, 'draft', call));
    await requireForEach(onLive, work, call);
  }
  return { ...plan, etag: etagOf(plan, call) };
}

/**
 * Undoes what was planned, or nothing. `authorize` may need a connection, so it is asked before the transaction.
 * That is committed only if the undo has changed the very records that it was asked about.
 */
export async function applyUndo(
  undo: Undo,
  options: Pick<UndoOptions, 'skipConflicts' | 'message'>,
  call: Call,
): Promise<RollbackResult> {
  const { etag } = await planOfUndo(undo, call);
  if (call.ifMatch !== undefined && call.ifMatch.replace(/^(W\/)?"(.*)"$/, '$2') !== etag) throw outdated();

  const { database } = call.services;
  return database[undo.stage === 'live' ? 'changingLive' : 'retrying']({}, async (manager) => {
    const result = await undo.run({ ...options, manager, allChanges: true });
    if (etagOf(result, call) !== etag) throw outdated();
    return result;
  });
}

function outdated(): SnapshotsError {
  return new SnapshotsError(
    'CONFLICT',
    'This undo would no longer do what its plan said, so nothing was undone. Read the plan again.',
  );
}

function etagOf({ changes, changeCount, conflicts }: RollbackResult, { services }: Call): string {
  const { addresses } = services;
  const lines = [
    ...changes.map((one) => [one.action, addresses.nameOf(one), one.owner && addresses.nameOf(one.owner)]),
    ...conflicts.map(({ subject, properties }) => [addresses.nameOf(subject), properties]),
  ].map((line) => JSON.stringify(line));
  return createHash('sha256')
    .update(`${changeCount}\n${lines.sort().join('\n')}`)
    .digest('base64url');
}
