import { oneOf } from '../../errors/check-input.js';
import { type ScheduleListOptions, SnapshotsError } from '../../index.js';
import { mapPage } from '../api/access.js';
import { overriding } from '../api/approvals.js';
import { requireForMembers } from '../api/batch-access.js';
import { type Given, Schedule, paged } from '../api/shapes.js';
import { invalid, moment, override, PAGING, RECORD, serial } from '../http/inputs.js';
import { type Call, operation } from '../http/operation.js';

const [batch, schedule] = [serial('a batch'), serial('a schedule')];

function requireScheduling({ services }: Call): void {
  if (services.schedules.isEnabled) return;
  throw new SnapshotsError('REFUSED', 'Scheduling is off. Pass scheduling: true to SnapshotsModule.forRoot.');
}

/** The user was asked about a record or a batch, so the schedule must be one of that. */
async function cancel(
  id: string,
  of: ScheduleListOptions,
  { services, access, present }: Call,
): Promise<Given<typeof Schedule>> {
  const { items } = await access.page(
    { limit: 1 },
    (page) => services.schedules.list({ ...of, ...page }),
    async (one) => one.id === id,
  );
  if (items.length > 0) return present.schedule(await services.schedules.cancel(id));
  throw new SnapshotsError(
    'NOT_FOUND',
    `This ${of.batch ? 'batch' : 'record'} has no schedule ${id}. Check the id.`,
  );
}

export const SCHEDULE_OPERATIONS = [
  operation({
    name: 'listSchedules',
    summary: 'The schedules, newest first',
    method: 'GET',
    path: 'schedules',
    parameters: { state: oneOf(['pending', 'done', 'failed', 'cancelled']).optional(), ...PAGING },
    result: paged(Schedule),
    async handle({ state, ...paging }, { services, access, present }) {
      const page = await access.page(
        paging,
        (page) => services.schedules.list({ ...page, state }),
        async ({ subject, batch }) => (subject ? access.sees(subject) : !batch || access.can('batch', null)),
      );
      return mapPage(page, (one) => present.schedule(one));
    },
  }),

  operation({
    name: 'schedule',
    summary:
      'Publishes or unpublishes later. With If-Match, it publishes only if nobody edits the record meanwhile',
    method: 'POST',
    path: 'record/schedules',
    parameters: RECORD,
    body: { action: oneOf(['publish', 'unpublish']), at: moment, override },
    takesIfMatch: true,
    result: Schedule,
    async handle({ action, at, override, ...address }, call) {
      const { schedules, publishing } = call.services;
      const { ifMatch } = call;
      // The schedule runs with nobody to ask, so the action itself must be allowed now.
      const { ref } = await call.access.record(address, 'schedule', action, ...overriding({ override }));
      requireScheduling(call);
      if (override !== undefined && (action !== 'publish' || ifMatch === undefined)) {
        throw invalid(
          'override',
          "is only for a publish with If-Match. Without that, anyone's later edits would skip the review too.",
        );
      }
      const made = await (action === 'publish'
        ? schedules.publish(ref, { at, ifMatch, override })
        : publishing.guard(ref, { ifMatch }, (manager) => schedules.unpublish(ref, { at, manager })));
      return call.present.schedule(made);
    },
  }),

  operation({
    name: 'scheduleBatch',
    summary: 'Publishes a batch later',
    method: 'POST',
    path: 'batches/:batch/schedules',
    needs: ['batch'],
    parameters: { batch },
    body: { at: moment, override },
    takesIfMatch: true,
    result: Schedule,
    async handle({ batch, at, override }, call) {
      const { members, ifMatch } = await requireForMembers(
        batch,
        ({ action }) => ['batch', 'schedule', action, ...overriding({ override })],
        call,
      );
      requireScheduling(call);
      // With no member, `authorize` has not been asked.
      if (override !== undefined && members.length === 0) {
        throw new SnapshotsError(
          'REFUSED',
          'This batch is empty. Add the records that are to skip the review.',
        );
      }
      return call.present.schedule(
        await call.services.schedules.publishBatch(batch, { at, ifMatch, override }),
      );
    },
  }),

  operation({
    name: 'cancelSchedule',
    summary: "Cancels one of the record's schedules",
    method: 'DELETE',
    path: 'record/schedules/:schedule',
    parameters: { schedule, ...RECORD },
    result: Schedule,
    handle: async ({ schedule, ...address }, call) =>
      cancel(schedule, { record: (await call.access.record(address, 'schedule')).ref }, call),
  }),

  operation({
    name: 'cancelBatchSchedule',
    summary: "Cancels one of a batch's schedules",
    method: 'DELETE',
    path: 'batches/:batch/schedules/:schedule',
    needs: ['batch'],
    parameters: { batch, schedule },
    result: Schedule,
    async handle({ batch, schedule }, call) {
      await requireForMembers(batch, () => ['batch', 'schedule'], call);
      return cancel(schedule, { batch }, call);
    },
  }),
];
