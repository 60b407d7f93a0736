import { type BatchMember, type BatchWithMembers, SnapshotsError } from '../../index.js';
import type { AdminAction } from '../admin.options.js';
import type { Call } from '../http/operation.js';
import type { Located } from './addresses.js';

export type ActionsOf = (member: BatchMember) => AdminAction[] | Promise<AdminAction[]>;

/** Pass `ifMatch` on to the service, so that it acts on no other members than these. */
export type AuthorizedBatch = BatchWithMembers & { records: Located[]; ifMatch: string };

/** Fails unless the user may use batches, see every member, and do these things to it. */
export async function requireForMembers(
  batch: string,
  actionsOf: ActionsOf,
  call: Call,
): Promise<AuthorizedBatch> {
  await call.access.require('batch', null);
  return requireForEach(await call.services.batches.get(batch), actionsOf, call);
}

/** The same for a batch under review. That takes no right to batches, so it must not lead to any other batch. */
export async function requireForReview(
  id: string,
  actionsOf: ActionsOf,
  call: Call,
): Promise<AuthorizedBatch> {
  const batch = await findBatch(id, call, ['NOT_FOUND']);
  if (batch && isReview(batch)) return requireForEach(batch, actionsOf, call);
  throw new SnapshotsError(
    'NOT_FOUND',
    `There is no review ${id}. Check the id; its batch may have been removed.`,
  );
}

/** An empty batch has no record to ask `authorize` about. */
export function isReview({ review, members }: BatchWithMembers): boolean {
  return review.state !== 'none' && members.length > 0;
}

/** Undefined if it fails with one of the codes. By default with any, as a batch that cannot be planned must not break a list. */
export async function findBatch(
  id: string,
  { services }: Call,
  codes?: string[],
): Promise<BatchWithMembers | undefined> {
  try {
    return await services.batches.get(id);
  } catch (error) {
    if (error instanceof SnapshotsError && (codes?.includes(error.code) ?? true)) return undefined;
    throw error;
  }
}

/** It does not name a member that the user may not see. */
async function requireForEach(
  batch: BatchWithMembers,
  actionsOf: ActionsOf,
  { services, access, ifMatch }: Call,
): Promise<AuthorizedBatch> {
  const records: Located[] = [];
  for (const member of batch.members) {
    if (!(await access.sees(member.subject))) {
      throw new SnapshotsError('FORBIDDEN', `Batch ${batch.id} has a member that you may not see.`);
    }
    const address = { type: member.subject.type, id: services.addresses.textOf(member.subject) };
    records.push(await access.record(address, ...(await actionsOf(member))));
  }
  return { ...batch, records, ifMatch: ifMatch ?? batch.etag };
}
