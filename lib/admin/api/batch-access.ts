import { type BatchMember, SnapshotsError } from '../../index.js';
import type { AdminAction } from '../admin.options.js';
import type { Call } from '../http/operation.js';

/**
 * Fails unless the user may see every member, and do these things to it. It does not name one that they may not see.
 * Pass `ifMatch` on to the service, so that it acts on no other members than these.
 */
export async function requireForMembers(
  batch: string,
  actionsOf: (member: BatchMember) => AdminAction[] | Promise<AdminAction[]>,
  { services, access, ifMatch }: Call,
): Promise<{ members: BatchMember[]; ifMatch: string }> {
  await access.require('batch', null);
  const { members, etag } = await services.batches.get(batch);
  for (const member of members) {
    if (!(await access.sees(member.subject))) {
      throw new SnapshotsError('FORBIDDEN', `Batch ${batch} has a member that you may not see.`);
    }
    const { type } = member.subject;
    await access.record(
      { type, id: services.addresses.textOf(member.subject) },
      ...(await actionsOf(member)),
    );
  }
  return { members, ifMatch: ifMatch ?? etag };
}
