import * as z from 'zod';
import { flag, oneOf } from '../../errors/check-input.js';
import { expectedEtag } from '../../status/status.js';
import {
  type Change,
  type Point,
  type RollbackOptions,
  type RollbackResult,
  type Snapshot,
  SnapshotsError,
} from '../../index.js';
import type { Located } from '../api/addresses.js';
import type { MarkedChange } from '../api/presenter.js';
import { Outcome, Plan } from '../api/shapes.js';
import { withShiftsLast } from '../api/shifts.js';
import { invalid, message, point, RECORD, serial, texts } from '../http/inputs.js';
import { type Call, type Operation, operation } from '../http/operation.js';
import { boolean } from '../api/shapes/parts.js';

const SUMMARIES = {
  publish: 'Makes the record and all that it owns live',
  unpublish: 'Takes the record off live',
  discard: 'Replaces the draft with the published version',
  rollback:
    'Replaces the draft with its state at a point. With properties, only those fields of the record itself',
  restore: 'Brings a deleted record back to the draft',
};
type Verb = keyof typeof SUMMARIES;
const VERBS = Object.keys(SUMMARIES) as Verb[];

const properties = texts('an array of names, such as ["title"]').optional();

/** What a rollback goes back to. */
interface Source {
  point?: Point;
  properties?: string[];
}

export function outcome({
  changeCount,
  snapshot,
}: {
  changeCount: number;
  snapshot: Snapshot | null;
}): Outcome {
  return { changeCount, snapshot: snapshot?.id ?? null };
}

/** Call it before a plan is made: if an edit slips in between, this etag is stale and the action is refused. */
export async function requireEtag(record: Located, call: Call, locale?: string): Promise<void> {
  const { etag } = await call.services.publishing.status(record.ref, { locale });
  if ((expectedEtag(call.ifMatch) ?? etag) !== etag) {
    throw new SnapshotsError(
      'CONFLICT',
      `${record.type} ${record.key} has changed since that etag was read. Load it again, review the change and retry.`,
    );
  }
  call.setEtag(etag);
}

async function rewrite(
  verb: 'discard' | 'rollback' | 'restore',
  record: Located,
  { point, properties, ...options }: RollbackOptions & Source,
  { services }: Call,
): Promise<RollbackResult> {
  if (verb === 'discard') return services.publishing.revertToLive(record.ref, options);
  if (verb === 'restore') return services.history.restore(record.ref, options);
  if (!point) throw invalid('point', 'is missing. Give the point to roll back to.');
  return services.history.rollback(record.ref, point, { ...options, properties });
}

/** What a publish changes. The parts of a deleted record leave live with it, even if they are still in the draft. */
export async function changesOfPublish(record: Located, call: Call): Promise<MarkedChange[]> {
  const { publishing, impact, addresses } = call.services;
  const pending = await publishing.getPublishableObjects(record.ref);
  const isOwnDeletion = ({ action, ...subject }: Change): boolean =>
    action === 'DELETED' && addresses.nameOf(subject) === addresses.nameOf(record);
  if (!record.table.staged || !pending.some(isOwnDeletion))
    return withShiftsLast(record, ['live', 'draft'], pending, call);

  const listed = new Set(pending.map((change) => addresses.nameOf(change)));
  const leaving = await impact.unpublishing(record);
  return [...pending, ...leaving.filter((change) => !listed.has(addresses.nameOf(change)))];
}

async function plan(verb: Verb, record: Located, source: Source, call: Call): Promise<Plan> {
  const { impact } = call.services;
  if (source.properties && verb !== 'rollback') throw invalid('properties', 'works only for a rollback.');
  if (verb === 'publish') {
    const changes = await changesOfPublish(record, call);
    return call.present.plan(changes, changes.length, await impact.ownersOfPending(record));
  }
  const above = async (count: number): Promise<RollbackResult['otherOwners']> =>
    count > 0 ? impact.owners(record) : [];
  if (verb === 'unpublish') {
    if (!record.table.staged) throw invalid('type', 'names an entity that is always live.');
    const changes = await impact.unpublishing(record);
    return call.present.plan(changes, changes.length, await above(changes.length));
  }
  const { changes, changeCount, otherOwners } = await rewrite(
    verb,
    record,
    { ...source, dryRun: true },
    call,
  );
  const target = verb === 'discard' ? 'live' : source.point;
  const isWholeGraph = verb !== 'restore' && !source.properties;
  const listed = isWholeGraph ? await withShiftsLast(record, ['draft', target!], changes, call) : changes;
  const shown = await call.present.plan(listed, changeCount, [...otherOwners, ...(await above(changeCount))]);
  return { ...shown, reachesLive: (await impact.reachesLive(changes, changeCount)) || undefined };
}

function change(verb: Verb): Operation {
  return operation({
    name: verb,
    summary: SUMMARIES[verb],
    method: 'POST',
    path: `record/${verb}`,
    parameters: RECORD,
    body: verb === 'rollback' ? { point, properties, message } : { message },
    takesIfMatch: true,
    givesEtag: true,
    result: Outcome,
    async handle({ type, id, ...body }, call) {
      const { publishing } = call.services;
      const record = await call.access.record({ type, id }, verb);
      const options = { ...body, ifMatch: call.ifMatch };
      if (verb === 'publish' || verb === 'unpublish') {
        const result = await publishing[verb](record.ref, options);
        call.setEtag(result.etag);
        return outcome(result);
      }
      // Read while the rows are still locked, the etag cannot take in someone else's later edit.
      const transaction = verb === 'discard' ? 'changingLive' : 'retrying';
      const [result, etag] = await call.services.database[transaction]({}, async () => {
        const done = await rewrite(verb, record, options, call);
        return [done, (await publishing.status(record.ref)).etag] as const;
      });
      call.setEtag(etag);
      return outcome(result);
    },
  });
}

export const CHANGE_OPERATIONS = [
  operation({
    name: 'plan',
    summary: 'What an action would change, and which other records it touches. It changes nothing',
    method: 'POST',
    path: 'record/plan',
    parameters: RECORD,
    body: { action: oneOf(VERBS), point: point.optional(), properties },
    takesIfMatch: true,
    givesEtag: true,
    result: Plan,
    async handle({ action, point, properties, ...address }, call) {
      const record = await call.access.record(address, action);
      await requireEtag(record, call);
      return plan(action, record, { point, properties }, call);
    },
  }),

  ...VERBS.map(change),

  operation({
    name: 'pin',
    summary: 'Keeps a snapshot through pruning, or lets it go. `authorize` is asked about its origin',
    method: 'POST',
    path: 'snapshots/:snapshot/pin',
    parameters: { snapshot: serial('a snapshot') },
    body: { pinned: flag },
    result: z.object({ pinned: boolean }),
    async handle({ snapshot, pinned }, { services, access }) {
      const { origin } = await services.history.snapshot(snapshot, { maxItems: 0 });
      if (!(await access.can('view', origin)) || !(await access.can('pin', origin))) {
        throw new SnapshotsError('FORBIDDEN', `You may not pin snapshot ${snapshot}.`);
      }
      await services.history.pin(snapshot, pinned);
      return { pinned };
    },
  }),
];
