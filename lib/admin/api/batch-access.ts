import type { EntityManager } from 'typeorm';
import type { BatchMember } from '../../batches/batch.js';
import { SnapshotsError } from '../../errors/snapshots.error.js';
import { expectedEtag } from '../../publishing/status.js';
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

/** Holds the batch still from the questions to `authorize` until the work is done, and checks If-Match. */
export async function withBatch<Result>(
  batch: string,
  call: Call,
  work: (manager: EntityManager) => Promise<Result>,
  transaction: 'retrying' | 'changingLive' = 'retrying',
): Promise<Result> {
  const { database } = call.services;
  await call.access.require('batch', null);
  return database[transaction]({}, async (manager) => {
    await database.value('snapshots.lock_batch($1)', [batch], { manager });
    const etag = await etagOfBatch(batch, call);
    if ((expectedEtag(call.ifMatch) ?? etag) !== etag) {
      throw new SnapshotsError(
        'CONFLICT',
        `Batch ${batch} has changed since that etag was read. Load it again.`,
      );
    }
    return work(manager);
  });
}
