import * as z from 'zod';
import { ref, type Subject } from '../../index.js';
import type { Located } from '../api/addresses.js';
import type { MarkedChange } from '../api/presenter.js';
import * as Shapes from '../api/shapes.js';
import { shiftsLast } from '../api/shifts.js';
import { addresses, invalid, message, PAGING, RECORD, text, texts } from '../http/inputs.js';
import { type Call, operation } from '../http/operation.js';
import { integer, paged } from '../api/shapes/parts.js';
import { changesOfPublish } from './change.operations.js';

async function publishable(
  given: { type: string; id: string }[],
  { services, access }: Call,
): Promise<Located[]> {
  const { pageSize } = services.database.limits;
  if (given.length === 0 || given.length > pageSize)
    throw invalid('records', `must name from 1 to ${pageSize} records.`);
  const records: Located[] = [];
  for (const address of given) records.push(await access.record(address, 'publish'));
  return records;
}

export const PENDING_OPERATIONS = [
  operation({
    name: 'listPending',
    summary:
      'The records that differ from live, deleted ones too. Without type, a record that has an owner is left to that owner',
    method: 'GET',
    path: 'pending',
    parameters: {
      type: RECORD.type.optional(),
      search: text('part of a title, or an id').optional(),
      ...PAGING,
    },
    result: paged(Shapes.PendingEntry),
    async handle({ type, search = '', ...paging }, call) {
      const { services, access, present } = call;
      if (type !== undefined) services.addresses.table(type);
      const underOwners = type === undefined && ((owner: Subject) => access.sees(owner));
      const { items, next } = await access.page(
        paging,
        (page) => services.publishing.pending({ ...page, type, underOwners }),
        (record) => present.isFound(record, search),
      );

      const statuses = await services.publishing.statuses(items.map(({ type, id }) => ref(type, id)));
      const pictures = await services.pictures.of(items, 'draft');
      const entries: Shapes.PendingEntry[] = [];
      for (const [index, record] of items.entries()) {
        const canPublish = await access.can('publish', record);
        entries.push({
          ...(await present.subject(record)),
          status: present.status(statuses[index]),
          previewUrl: record.state === 'deleted' ? null : present.previewUrl(record, 'draft'),
          thumbnailUrl: pictures[index],
          canPublish,
          canBatch: canPublish && (await access.can('batch', null)) && (await access.can('batch', record)),
        });
      }
      return { items: entries, next };
    },
  }),

  operation({
    name: 'planPublishMany',
    summary: 'What a publish of several records would change. It changes nothing',
    method: 'POST',
    path: 'pending/plan',
    body: { records: addresses },
    result: Shapes.PendingPlan,
    async handle(body, call) {
      const { publishing, impact, addresses } = call.services;
      const records = await publishable(body.records, call);
      // Read first: if an edit slips in before the plan, its etag is stale and the publish is refused.
      const statuses = await publishing.statuses(records.map((record) => record.ref));

      // A shared record is changed once, whichever of its owners is published.
      const changes = new Map<string, MarkedChange>();
      const owners: Subject[] = [];
      for (const record of records) {
        for (const change of await changesOfPublish(record, call)) {
          changes.set(`${addresses.nameOf(change)} ${change.action}`, change);
        }
        owners.push(...(await impact.ownersOfPending(record)));
      }

      const chosen = new Set(records.map((record) => addresses.nameOf(record)));
      const others = owners.filter((owner) => !chosen.has(addresses.nameOf(owner)));
      const listed = shiftsLast([...changes.values()]);
      return {
        ...(await call.present.plan(listed, listed.length, others)),
        etags: statuses.map(({ etag }) => etag),
      };
    },
  }),

  operation({
    name: 'publishMany',
    summary:
      'Publishes several records, all or none. With the etags of the plan, a later change fails it with 412',
    method: 'POST',
    path: 'pending/publish',
    body: { records: addresses, etags: texts('an array with one etag for each record').optional(), message },
    result: z.object({ changeCount: integer }),
    async handle({ records: given, etags, message }, call) {
      const records = await publishable(given, call);
      if (etags && etags.length !== records.length)
        throw invalid('etags', 'must have one etag for each record.');
      const results = await call.services.publishing.publish(
        records.map((record) => record.ref),
        { ifMatch: etags, message },
      );
      return { changeCount: results.reduce((sum, { changeCount }) => sum + changeCount, 0) };
    },
  }),
];
