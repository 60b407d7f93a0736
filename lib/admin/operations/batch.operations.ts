import * as z from 'zod';
import { flag, oneOf } from '../../errors/check-input.js';
import { type BatchMember, SnapshotsError } from '../../index.js';
import type { AdminAction } from '../admin.options.js';
import { inTurn, keep, mapPage } from '../api/access.js';
import type { Located } from '../api/addresses.js';
import { overriding, pastReview } from '../api/approvals.js';
import { type ActionsOf, type AuthorizedBatch, findBatch, requireForMembers } from '../api/batch-access.js';
import { schedulesOf, shownBatch, shownMember } from '../api/batches.js';
import { keepingEmbargoes } from '../api/embargoes.js';
import { withObstacles } from '../api/plans.js';
import * as Shapes from '../api/shapes.js';
import { message, override, PAGING, RECORD, serial, text } from '../http/inputs.js';
import { type Call, type Operation, operation } from '../http/operation.js';

const batch = serial('a batch');
const OF_BATCHES: Pick<Operation, 'needs' | 'asks'> = { needs: ['batch'], asks: 'batch' };

/** A schedule runs with nobody to ask. So a change to a batch that has one needs the right to schedule. */
async function changing(id: string, call: Call): Promise<AdminAction[]> {
  return (await schedulesOf(id, call, 'pending')).length > 0 ? ['batch', 'schedule'] : ['batch'];
}

/** The routes that plan and publish a batch, or a review. */
export function publishOperations(
  kind: 'Batch' | 'Review',
  common: Pick<Operation, 'path' | 'needs' | 'asks'>,
  authorized: (batch: string, actionsOf: ActionsOf, call: Call) => Promise<AuthorizedBatch>,
): Operation[] {
  const shared = { ...common, method: 'POST', parameters: { batch }, takesIfMatch: true } as const;
  const named = kind === 'Batch' ? 'a batch' : 'an approved review';
  return [
    operation({
      ...shared,
      name: `plan${kind}`,
      summary: `What publishing ${named} would change, and what stands in the way. It changes nothing`,
      path: `${common.path}/plan`,
      result: Shapes.Plan,
      async handle({ batch }, call) {
        const { records, ifMatch } = await authorized(batch, ({ action }) => [action], call);
        const plan = await pastReview((options) =>
          call.services.batches.publish(batch, { ...options, ifMatch, force: true }),
        );
        return withObstacles(plan, () => call.access.canAll('override', records), call);
      },
    }),

    operation({
      ...shared,
      name: `publish${kind}`,
      summary: `Publishes all members of ${named}, or none. With dryRun it only finds what stands in the way`,
      path: `${common.path}/publish`,
      body: { dryRun: flag.optional(), force: flag.optional(), override, message },
      result: Shapes.Outcome,
      async handle({ batch, force, ...given }, call) {
        const { ifMatch } = await authorized(batch, ({ action }) => [action, ...overriding(given)], call);
        return keepingEmbargoes(
          force,
          (options) => call.services.batches.publish(batch, { ...given, ...options, ifMatch }),
          call,
        );
      },
    }),
  ];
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
      mapPage(await call.services.batches.list(paging), async (one) =>
        shownBatch((await findBatch(one.id, call)) ?? one, call),
      ),
  }),

  operation({
    name: 'createBatch',
    summary: 'Makes an empty batch',
    method: 'POST',
    path: 'batches',
    ...OF_BATCHES,
    body: { name: text('text') },
    result: Shapes.Batch,
    handle: async ({ name }, call) => shownBatch(await call.services.batches.create({ name }), call),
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
        ...(await shownBatch(found, call)),
        etag: found.etag,
        members,
        schedules: await present.schedules(await schedulesOf(batch, call)),
        canPublish,
        canSubmit: await mayAll(() => 'submit'),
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
        // A schedule's override covers a new member too.
        const skipping = (await schedulesOf(batch, call, 'pending')).flatMap(overriding);
        return call.access.record(address, action, ...(await changing(batch, call)), ...sharing, ...skipping);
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
    name: 'submitBatch',
    summary: 'Asks for a review of a batch',
    method: 'POST',
    path: 'batches/:batch/submit',
    ...OF_BATCHES,
    parameters: { batch },
    body: { message },
    takesIfMatch: true,
    result: z.object({}),
    async handle({ batch, message }, call) {
      const { members, ifMatch } = await requireForMembers(batch, () => ['batch', 'submit'], call);
      if (members.length === 0)
        throw new SnapshotsError('REFUSED', 'This batch is empty. Add a record to review.');
      await call.services.batches.submit(batch, { message, ifMatch });
      return {};
    },
  }),

  ...publishOperations('Batch', { ...OF_BATCHES, path: 'batches/:batch' }, (batch, actionsOf, call) =>
    requireForMembers(batch, async (member) => ['batch', ...(await actionsOf(member))], call),
  ),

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
