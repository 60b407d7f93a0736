import type { Batch, BatchMember, BatchWithMembers, Schedule } from '../../index.js';
import type { Call } from '../http/operation.js';
import { inTurn } from './access.js';
import { isReview } from './batch-access.js';
import type * as Shapes from './shapes.js';

export async function schedulesOf(batch: string, { services }: Call, state?: 'pending'): Promise<Schedule[]> {
  return (await services.schedules.list({ batch, state })).items;
}

/** Without its members, a batch is shown as if it had no review. */
export async function shownBatch(
  batch: Batch | BatchWithMembers,
  call: Call,
): Promise<Shapes.Given<typeof Shapes.Batch>> {
  const times = (await schedulesOf(batch.id, call, 'pending')).map(({ runAt }) => runAt!);
  const scheduledAt = times.sort((one, other) => one.getTime() - other.getTime()).at(0) ?? null;
  if (!('members' in batch) || !isReview(batch)) return { ...batch, scheduledAt, review: 'none' };

  const subject = batch.members.length === 1 ? await call.present.ifVisible(batch.members[0].subject) : null;
  return { ...batch, scheduledAt, review: batch.review.state, subject: subject ?? undefined };
}

export async function shownMember(
  member: BatchMember,
  { access, present }: Call,
): Promise<Shapes.Given<typeof Shapes.BatchMember>> {
  return {
    ...member,
    ...(await present.plan({ ...member, otherOwners: [] })),
    subject: await present.subject(member.subject),
    conflicts: await inTurn(member.conflicts, async ({ subject, properties, member: other }) => ({
      subject: await present.ifVisible(subject),
      properties: (await access.sees(subject)) ? properties : [],
      isWithLive: other === null,
      member: await present.ifVisible(other),
    })),
    canChange: await access.can('batch', member.subject),
  };
}
