import * as z from 'zod';
import { flag, oneOf } from '../../errors/check-input.js';
import type { Batch, BatchMember, Schedule } from '../../index.js';
import type { AdminAction } from '../admin.options.js';
import { inTurn, keep, mapPage } from '../api/access.js';
import type { Located } from '../api/addresses.js';
import { requireForMembers } from '../api/batch-access.js';
import * as Shapes from '../api/shapes.js';
import { message, PAGING, RECORD, serial, text } from '../http/inputs.js';
import { type Call, type Operation, operation } from '../http/operation.js';

const batch = serial('a batch');
const OF_BATCHES: Pick<Operation, 'needs' | 'asks'> = { needs: ['batch'], asks: 'batch' };

async function schedulesOf(id: string, { services }: Call, state?: 'pending'): Promise<Schedule[]> {
  return (await services.schedules.list({ batch: id, state })).items;
}

async function shown(batch: Batch, call: Call): Promise<Shapes.Given<typeof Shapes.Batch>> {
  const times = (await schedulesOf(batch.id, call, 'pending')).map(({ runAt }) => runAt!);
  return { ...batch, scheduledAt: times.sort((one, other) => one.getTime() - other.getTime()).at(0) ?? null };
}

async function shownMember(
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

/** A schedule runs with nobody to ask. So a change to a batch that has one needs the right to schedule. */
async function changing(id: string, call: Call): Promise<AdminAction[]> {
  return (await schedulesOf(id, call, 'pending')).length > 0 ? ['batch', 'schedule'] : ['batch'];
}

export const BATCH_OPERATIONS = [
  operation({
    name: 'listBatches',
    summary: 'The batches, newest first',
    method: 'GET',
    path: 'batches',
    ...OF_BATCHES,
    parameters: PAGING,
    result: Shapes.paged(Shapes.Batch),
    handle: async (paging, call) =>
      mapPage(await call.services.batches.list(paging), (one) => shown(one, call)),
  }),

  operation({
    name: 'createBatch',
    summary: 'Makes an empty batch',
    method: 'POST',
    path: 'batches',
    ...OF_BATCHES,
    body: { name: text('text') },
    result: Shapes.Batch,
    handle: async ({ name }, call) => shown(await call.services.batches.create({ name }), call),
  }),

  operation({
    name: 'getBatch',
    summary: 'A batch, and for each member what would change, whether it was edited since, and its conflicts',
    method: 'GET',
    path: 'batches/:batch',
    ...OF_BATCHES,
    parameters: { batch },
    givesEtag: true,
    result: Shapes.BatchInfo,
    async handle({ batch }, call) {
      const { services, access, present } = call;
      const found = await services.batches.get(batch);
      call.setEtag(found.etag);
      const visible = await keep(found.members, ({ subject }) => access.sees(subject));
      const members = await inTurn(visible, (member) => shownMember(member, call));

      const mayAll = async (actionOf: (member: BatchMember) => AdminAction): Promise<boolean> =>
        members.length === found.members.length &&
        (await keep(found.members, (member) => access.can(actionOf(member), member.subject))).length ===
          members.length;
      const canPublish = await mayAll(({ action }) => action);
      return {
        ...(await shown(found, call)),
        etag: found.etag,
        members,
        schedules: await present.schedules(await schedulesOf(batch, call)),
        canPublish,
        canSchedule: canPublish && services.schedules.isEnabled && (await mayAll(() => 'schedule')),
        // What the undo needs depends on its plan, which asks about each record.
        canUndo:
          found.snapshot !== null && ((await mayAll(() => 'publish')) || (await mayAll(() => 'unpublish'))),
        canShare:
          present.hasLink(found.members.map(({ subject }) => subject)) &&
          (await mayAll(() => 'sharePreview')),
      };
    },
  }),

  operation({
    name: 'addToBatch',
    summary: "Pins a record's draft in a batch, or moves its pin. If-Match is the record's etag",
    method: 'POST',
    path: 'batches/:batch/members',
    ...OF_BATCHES,
    parameters: { batch, ...RECORD },
    body: { action: oneOf(['publish', 'unpublish']) },
    takesIfMatch: true,
    result: z.object({}),
    async handle({ batch, action, ...address }, call) {
      const { batches, previews, publishing } = call.services;
      // Whoever has a link to the batch will see a new member too. So adding one needs the right to share it.
      const authorized = async (): Promise<Located> => {
        const { items: links } = await previews.list({ batch, limit: 1 });
        const sharing = links.map((): AdminAction => 'sharePreview');
        return call.access.record(address, action, ...(await changing(batch, call)), ...sharing);
      };
      const { ref } = await authorized();
      await publishing.guard(ref, { ifMatch: call.ifMatch }, async (manager) => {
        await batches.add(batch, ref, { action, manager });
        // The batch is locked now. `authorize`, which may need a connection, is asked only about what has changed.
        await authorized();
      });
      return {};
    },
  }),

  operation({
    name: 'removeFromBatch',
    summary: 'Takes a record out of a batch',
    method: 'DELETE',
    path: 'batches/:batch/members',
    ...OF_BATCHES,
    parameters: { batch, ...RECORD },
    result: z.object({}),
    async handle({ batch, ...address }, call) {
      const { ref } = await call.access.record(address, ...(await changing(batch, call)));
      await call.services.batches.remove(batch, ref, { ifMatch: call.ifMatch });
      return {};
    },
  }),

  operation({
    name: 'publishBatch',
    summary: 'Publishes all members of a batch, or none. With dryRun it only finds what stands in the way',
    method: 'POST',
    path: 'batches/:batch/publish',
    ...OF_BATCHES,
    parameters: { batch },
    body: { dryRun: flag.optional(), force: flag.optional(), message },
    takesIfMatch: true,
    result: Shapes.Outcome,
    async handle({ batch, ...options }, call) {
      const { ifMatch } = await requireForMembers(batch, ({ action }) => ['batch', action], call);
      return call.services.batches.publish(batch, { ...options, ifMatch });
    },
  }),

  operation({
    name: 'discardBatch',
    summary: 'Removes a batch, with its schedules and its preview links. The draft and live stay as they are',
    method: 'DELETE',
    path: 'batches/:batch',
    ...OF_BATCHES,
    parameters: { batch },
    takesIfMatch: true,
    result: z.object({}),
    async handle({ batch }, call) {
      const { ifMatch } = await requireForMembers(batch, () => changing(batch, call), call);
      await call.services.batches.discard(batch, { ifMatch });
      return {};
    },
  }),
];
