import { oneOf } from '../../errors/check-input.js';
import { SnapshotsError } from '../../index.js';
import { Schedule } from '../api/shapes.js';
import { moment, PAGING, RECORD, serial } from '../http/inputs.js';
import { type Call, operation } from '../http/operation.js';
import { paged } from '../api/shapes/parts.js';

export function requireScheduling({ services }: Call): void {
  if (services.schedules.isEnabled) return;
  throw new SnapshotsError('REFUSED', 'Scheduling is off. Pass scheduling: true to SnapshotsModule.forRoot.');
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
      const { items, next } = await access.page(
        paging,
        (page) => services.schedules.list({ ...page, state }),
        async ({ subject, batch }) => (subject ? access.sees(subject) : !batch || access.can('batch', null)),
      );
      return { items: await present.schedules(items), next };
    },
  }),

  operation({
    name: 'schedule',
    summary:
      'Publishes or unpublishes later. With If-Match, it publishes only if nobody edits the record meanwhile',
    method: 'POST',
    path: 'record/schedules',
    parameters: RECORD,
    body: { action: oneOf(['publish', 'unpublish']), at: moment },
    takesIfMatch: true,
    result: Schedule,
    async handle({ action, at, ...address }, call) {
      const { schedules, publishing } = call.services;
      const { ifMatch } = call;
      // The schedule runs with nobody to ask, so the action itself must be allowed now.
      const { ref } = await call.access.record(address, 'schedule', action);
      requireScheduling(call);
      const schedule = await (action === 'publish'
        ? schedules.publish(ref, { at, ifMatch })
        : publishing.guard(ref, { ifMatch }, (manager) => schedules.unpublish(ref, { at, manager })));
      return (await call.present.schedules([schedule]))[0];
    },
  }),

  operation({
    name: 'cancelSchedule',
    summary: "Cancels one of the record's schedules",
    method: 'DELETE',
    path: 'record/schedules/:schedule',
    parameters: { schedule: serial('a schedule'), ...RECORD },
    result: Schedule,
    async handle({ schedule, ...address }, { services, access, present }) {
      const record = await access.record(address, 'schedule');
      const { items } = await access.page(
        { limit: 1 },
        (page) => services.schedules.list({ ...page, record: record.ref }),
        async ({ id }) => id === schedule,
      );
      if (items.length === 0) {
        throw new SnapshotsError(
          'NOT_FOUND',
          `${record.type} ${record.key} has no schedule ${schedule}. Check the id.`,
        );
      }
      return (await present.schedules([await services.schedules.cancel(schedule)]))[0];
    },
  }),
];
