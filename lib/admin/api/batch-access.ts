import type { EntityManager } from 'typeorm';
import { type BatchMember, SnapshotsError } from '../../index.js';
import { expectedEtag } from '../../status/status.js';
import type { AdminAction } from '../admin.options.js';
import type { Call } from '../http/operation.js';

/** A batch's etag changes with its members and their pins. */
export async function etagOfBatch(batch: string, { services }: Call): Promise<string> {
  return services.database.value('(snapshots.require_batch($1)).version::text', [batch]);
}

/** Fails unless the user may see every member, and do these things to it. It does not name one that they may not see. */
export async function requireForMembers(
  batch: string,
  actionsOf: (member: BatchMember) => AdminAction[],
  { services, access }: Call,
): Promise<BatchMember[]> {
  const { members } = await services.batches.get(batch);
  for (const member of members) {
    if (!(await access.sees(member.subject))) {
      throw new SnapshotsError('FORBIDDEN', `Batch ${batch} has a member that you may not see.`);
    }
    const { type } = member.subject;
    await access.record({ type, id: services.addresses.textOf(member.subject) }, ...actionsOf(member));
  }
  return members;
}

/**
 * Holds the batch still from `check` until the work is done, and checks If-Match.
 *
 * `authorize` may query, for which it needs a connection. So `check` runs once before the transaction takes one. The
 * request remembers the answers, and the second run asks only about what has changed in between.
 */
export async function withBatch<Checked, Result>(
  batch: string,
  call: Call,
  check: () => Promise<Checked>,
  work: (checked: Checked, manager: EntityManager) => Promise<Result>,
  transaction: 'retrying' | 'changingLive' = 'retrying',
): Promise<Result> {
  const { database } = call.services;
  await call.access.require('batch', null);
  await requireEtag(batch, call);
  await check();
  return database[transaction]({}, async (manager) => {
    await database.value('snapshots.lock_batch($1)', [batch], { manager });
    await requireEtag(batch, call);
    return work(await check(), manager);
  });
}

async function requireEtag(batch: string, call: Call): Promise<void> {
  const etag = await etagOfBatch(batch, call);
  if ((expectedEtag(call.ifMatch) ?? etag) === etag) return;
  throw new SnapshotsError('CONFLICT', `Batch ${batch} has changed since that etag was read. Load it again.`);
}
