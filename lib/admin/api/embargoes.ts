import type { EntityManager } from 'typeorm';
import { type Conflict, type Plan, type RecordRef, ref, type Schedule, SnapshotsError } from '../../index.js';
import type { AdminRecord } from '../admin.options.js';
import { groupBy } from '../group-by.js';
import type { Call } from '../http/operation.js';
import { fill } from '../page-words.js';
import { inTurn, keep } from './access.js';
import type * as Shapes from './shapes.js';

// The services' `force` overrules conflicts and embargoes alike. Here it overrules only conflicts. To publish early,
// an editor cancels the schedule, which takes the right to do that.

type Asker = Pick<Call, 'services' | 'access' | 'present'>;
type Embargo = Shapes.Given<typeof Shapes.Embargo>;

export function isEmbargo({ schedule }: Conflict): boolean {
  return schedule !== undefined;
}

/** Publishes with `force` if that is asked for, but takes it all back if that has passed an embargo. */
export function keepingEmbargoes<Result extends Plan>(
  force: boolean | undefined,
  publish: (options: { force?: boolean; manager?: EntityManager }) => Promise<Result>,
  { services }: Call,
): Promise<Result> {
  if (!force) return publish({});
  return services.database.changingLive({}, async (manager) => {
    const result = await publish({ force, manager });
    const early = result.conflicts.find(isEmbargo);
    if (!early) return result;
    const records = [{ type: early.subject.type, id: services.addresses.textOf(early.subject) }];
    throw new SnapshotsError('CONFLICT', 'Changes wait for a schedule.', {
      schedule: early.schedule,
      records,
    });
  });
}

/** Those among the conflicts of a forced dry run, by schedule. */
export async function shownEmbargoes({ conflicts }: Plan, call: Asker): Promise<Embargo[] | undefined> {
  const { access, present } = call;
  const bySchedule = [...groupBy(conflicts.filter(isEmbargo), ({ schedule }) => schedule)];
  if (bySchedule.length === 0) return undefined;
  return inTurn(bySchedule, async ([id, early]) => {
    const subjects = early.map(({ subject }) => subject);
    const visible = await keep(early, ({ subject }) => access.sees(subject));
    return {
      ...(await shownSchedule(id, subjects, call)),
      changes: await inTurn(visible, async ({ subject, properties }) => ({
        ...(await present.titled(subject)),
        properties,
      })),
    };
  });
}

/** The services' refusal offers `force`, and may name a schedule's record that this user may not see. */
export async function rewordEmbargo(error: unknown, call: Asker): Promise<unknown> {
  if (!(error instanceof SnapshotsError) || error.code !== 'CONFLICT' || !('schedule' in error.details))
    return error;
  const { addresses, settings, vocabulary } = call.services;
  const { schedule, records } = error.details as { schedule: string | null; records: Shapes.Subject[] };
  const changed = records
    .filter(({ type }) => addresses.isVersioned(type))
    .map((one) => addresses.record(one));
  const { runAt, subject, batch } = await shownSchedule(schedule, changed, call);

  const type = subject && (vocabulary.labels.get(subject.type) ?? subject.type);
  const name = subject
    ? fill(settings, subject.title ? 'name.titled' : 'name.untitled', {
        ...subject,
        type: type!,
        title: subject.title ?? '',
      })
    : batch && fill(settings, 'schedule.batch', batch);
  const key = name ? 'embargo.named' : runAt ? 'embargo.timed' : 'embargo.unknown';
  const problem = fill(settings, key, { name: name ?? '', time: runAt?.toISOString() ?? '' });
  return new SnapshotsError('CONFLICT', `${problem} ${fill(settings, 'embargo.hint')}`);
}

async function shownSchedule(
  id: Conflict['schedule'],
  changed: AdminRecord[],
  call: Asker,
): Promise<Omit<Embargo, 'changes'>> {
  const schedule = id ? await findSchedule(id, changed, call) : undefined;
  const { runAt = null, subject = null, batch, batchName = '' } = schedule ?? {};
  return {
    runAt,
    subject: await call.present.ifVisible(subject),
    batch: batch && (await call.access.can('batch', null)) ? { id: batch, name: batchName } : null,
  };
}

/** A schedule is that of a changed record or of one of its owners. The first few lead to it. */
async function findSchedule(
  id: string,
  changed: AdminRecord[],
  { services }: Asker,
): Promise<Schedule | undefined> {
  const { addresses, records, publishing, schedules } = services;
  const refOf = ({ type, id }: AdminRecord): RecordRef => ref(type, id);
  const versioned = changed.filter(({ type }) => addresses.isVersioned(type));
  for (const start of versioned.slice(0, 5).map(refOf)) {
    const owners = [...(await records.owners(start)), ...(await records.owners(start, { point: 'live' }))];
    const candidates = [start, ...owners.slice(0, services.database.limits.pageSize - 1).map(refOf)];
    const statuses = await publishing.statuses(candidates);
    const record = candidates.find((_, index) => statuses[index].schedules.some((one) => one.id === id));
    if (!record) continue;
    const { items } = await schedules.list({ record, withBatches: true, state: 'pending' });
    return items.find((one) => one.id === id);
  }
  return undefined;
}
