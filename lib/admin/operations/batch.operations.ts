import * as z from 'zod';
import { flag, oneOf } from '../../errors/check-input.js';
import { type Batch, type BatchMember, type Schedule, SnapshotsError } from '../../index.js';
import type { AdminAction } from '../admin.options.js';
import { keep } from '../api/access.js';
import { etagOfBatch, requireForMembers, withBatch } from '../api/batch-access.js';
import * as Shapes from '../api/shapes.js';
import { message, moment, PAGING, RECORD, serial, text } from '../http/inputs.js';
import { type Call, operation } from '../http/operation.js';
import { paged } from '../api/shapes/parts.js';
import { outcome } from './change.operations.js';
import { linksTo } from './preview.operations.js';
import { requireScheduling } from './schedule.operations.js';

const batch = serial('a batch');
const needs: AdminAction[] = ['batch'];

async function schedulesOf(id: string, { services }: Call, state?: 'pending'): Promise<Schedule[]> {
  return (await services.schedules.list({ batch: id, state })).items;
}

async function shown(given: Batch, call: Call): Promise<Shapes.Batch> {
  const { id, name, author, createdAt, publishedAt, memberCount } = given;
  const times = (await schedulesOf(id, call, 'pending')).map(({ runAt }) => runAt!.toISOString());
  return {
    id,
    name,
    author: call.present.author(author),
    createdAt: createdAt.toISOString(),
    publishedAt: publishedAt?.toISOString() ?? null,
    scheduledAt: times.sort().at(0) ?? null,
    memberCount,
  };
}

async function shownMember(member: BatchMember, { access, present }: Call): Promise<Shapes.BatchMember> {
  const { changes, unlisted } = await present.plan(member.changes, member.changeCount, []);
  const conflicts: Shapes.BatchMember['conflicts'] = [];
  for (const { subject, member: other } of member.conflicts) {
    conflicts.push({
      subject: await present.ifVisible(subject),
      isWithLive: other === null,
      member: await present.ifVisible(other),
    });
  }
  return {
    subject: await present.subject(member.subject),
    action: member.action,
    isEdited: member.isEdited,
    changes,
    unlisted,
    conflicts,
    canChange: await access.can('batch', member.subject),
  };
}

/** A schedule runs with nobody to ask. So a change to a batch that has one needs the right to schedule. */
async function changing(id: string, call: Call): Promise<AdminAction[]> {
  return (await schedulesOf(id, call, 'pending')).length > 0 ? ['batch', 'schedule'] : ['batch'];
}

/** Whoever has a link to the batch will see a new member too. So adding one needs the right to share it. */
async function adding(id: string, call: Call): Promise<AdminAction[]> {
  const isShared = (await linksTo({ owner: [id, null, null] }, call)).length > 0;
  return [...(await changing(id, call)), ...(isShared ? ['sharePreview' as const] : [])];
}

export const BATCH_OPERATIONS = [
  operation({
    name: 'listBatches',
    summary: 'The batches, newest first',
    method: 'GET',
    path: 'batches',
    needs,
    parameters: PAGING,
    result: paged(Shapes.Batch),
    async handle(paging, call) {
      await call.access.require('batch', null);
      const { items, next } = await call.services.batches.list(paging);
      const batches: Shapes.Batch[] = [];
      for (const item of items) batches.push(await shown(item, call));
      return { items: batches, next };
    },
  }),

  operation({
    name: 'createBatch',
    summary: 'Makes an empty batch',
    method: 'POST',
    path: 'batches',
    needs,
    body: { name: text('text') },
    result: Shapes.Batch,
    async handle({ name }, call) {
      await call.access.require('batch', null);
      return shown(await call.services.batches.create({ name }), call);
    },
  }),

  operation({
    name: 'getBatch',
    summary: 'A batch, and for each member what would change, whether it was edited since, and its conflicts',
    method: 'GET',
    path: 'batches/:batch',
    needs,
    parameters: { batch },
    givesEtag: true,
    result: Shapes.BatchInfo,
    async handle({ batch }, call) {
      const { services, access, present } = call;
      await access.require('batch', null);
      // Read first: if a change slips in before the members, this etag is stale and the action is refused.
      const etag = await etagOfBatch(batch, call);
      call.setEtag(etag);
      const found = await services.batches.get(batch);
      const members: Shapes.BatchMember[] = [];
      for (const member of await keep(found.members, ({ subject }) => access.sees(subject)))
        members.push(await shownMember(member, call));

      const mayAll = async (actionOf: (member: BatchMember) => AdminAction): Promise<boolean> =>
        members.length === found.members.length &&
        (await keep(found.members, (member) => access.can(actionOf(member), member.subject))).length ===
          members.length;
      const canPublish = await mayAll(({ action }) => action);
      return {
        ...(await shown(found, call)),
        etag,
        members,
        schedules: await present.schedules(await schedulesOf(batch, call)),
        canPublish,
        canSchedule: canPublish && services.schedules.isEnabled && (await mayAll(() => 'schedule')),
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
    needs,
    parameters: { batch, ...RECORD },
    body: { action: oneOf(['publish', 'unpublish']) },
    takesIfMatch: true,
    result: z.object({}),
    handle: ({ batch, action, ...address }, call) =>
      withBatch(
        batch,
        { ...call, ifMatch: undefined },
        async () => call.access.record(address, action, ...(await adding(batch, call))),
        async ({ ref }, manager) => {
          const { batches, publishing } = call.services;
          await publishing.guard(ref, { ifMatch: call.ifMatch, manager }, () =>
            batches.add(batch, ref, { action }),
          );
          return {};
        },
      ),
  }),

  operation({
    name: 'removeFromBatch',
    summary: 'Takes a record out of a batch',
    method: 'DELETE',
    path: 'batches/:batch/members',
    needs,
    parameters: { batch, ...RECORD },
    result: z.object({}),
    handle: ({ batch, ...address }, call) =>
      withBatch(
        batch,
        call,
        async () => call.access.record(address, ...(await changing(batch, call))),
        async ({ ref }) => {
          await call.services.batches.remove(batch, ref);
          return {};
        },
      ),
  }),

  operation({
    name: 'publishBatch',
    summary: 'Publishes all members of a batch, or none. With dryRun it only finds what stands in the way',
    method: 'POST',
    path: 'batches/:batch/publish',
    needs,
    parameters: { batch },
    body: { dryRun: flag.optional(), force: flag.optional(), message },
    takesIfMatch: true,
    result: Shapes.Outcome,
    handle: ({ batch, ...options }, call) =>
      withBatch(
        batch,
        call,
        () => requireForMembers(batch, ({ action }) => ['batch', action], call),
        async () => outcome(await call.services.batches.publish(batch, options)),
        'changingLive',
      ),
  }),

  operation({
    name: 'scheduleBatch',
    summary: 'Publishes a batch later',
    method: 'POST',
    path: 'batches/:batch/schedules',
    needs,
    parameters: { batch },
    body: { at: moment },
    takesIfMatch: true,
    result: Shapes.Schedule,
    async handle({ batch, at }, call) {
      const schedule = await withBatch(
        batch,
        call,
        () => requireForMembers(batch, ({ action }) => ['batch', 'schedule', action], call),
        () => {
          requireScheduling(call);
          return call.services.schedules.publishBatch(batch, { at });
        },
      );
      return (await call.present.schedules([schedule]))[0];
    },
  }),

  operation({
    name: 'cancelBatchSchedule',
    summary: "Cancels one of a batch's schedules",
    method: 'DELETE',
    path: 'batches/:batch/schedules/:schedule',
    needs,
    parameters: { batch, schedule: serial('a schedule') },
    result: Shapes.Schedule,
    async handle({ batch, schedule }, call) {
      await call.access.require('batch', null);
      await requireForMembers(batch, () => ['batch', 'schedule'], call);
      if (!(await schedulesOf(batch, call)).some(({ id }) => id === schedule)) {
        throw new SnapshotsError('NOT_FOUND', `Batch ${batch} has no schedule ${schedule}. Check the id.`);
      }
      return (await call.present.schedules([await call.services.schedules.cancel(schedule)]))[0];
    },
  }),

  operation({
    name: 'discardBatch',
    summary: 'Removes a batch, with its schedules and its preview links. The draft and live stay as they are',
    method: 'DELETE',
    path: 'batches/:batch',
    needs,
    parameters: { batch },
    takesIfMatch: true,
    result: z.object({}),
    handle: ({ batch }, call) =>
      withBatch(
        batch,
        call,
        async () => {
          const actions = await changing(batch, call);
          await requireForMembers(batch, () => actions, call);
        },
        async () => {
          await call.services.batches.discard(batch);
          return {};
        },
      ),
  }),
];
