import * as z from 'zod';
import { flag } from '../../errors/check-input.js';
import { ref, type Subject } from '../../index.js';
import { inTurn, mapPage } from '../api/access.js';
import type { Located } from '../api/addresses.js';
import { shownPlan } from '../api/plans.js';
import { picturesOf } from '../api/pictures.js';
import * as Shapes from '../api/shapes.js';
import { addresses, invalid, message, PAGING, RECORD, text, texts } from '../http/inputs.js';
import { type Call, operation } from '../http/operation.js';
import { integer, paged } from '../api/shapes/parts.js';

async function publishable(
  given: { type: string; id: string }[],
  { services, access }: Call,
): Promise<Located[]> {
  const { pageSize } = services.database.limits;
  if (given.length === 0 || given.length > pageSize)
    throw invalid('records', `must name from 1 to ${pageSize} records.`);
  return inTurn(given, (address) => access.record(address, 'publish'));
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
      const found = await access.page(
        paging,
        (page) => services.publishing.pending({ ...page, type, underOwners }),
        (record) => present.isFound(record, search),
      );

      const statuses = await services.publishing.statuses(found.items.map(({ type, id }) => ref(type, id)));
      const pictures = await picturesOf(found.items, 'draft', services);
      return mapPage(found, async (record, index) => {
        const canPublish = await access.can('publish', record);
        return {
          ...(await present.subject(record)),
          status: statuses[index],
          previewUrl: record.state === 'deleted' ? null : present.previewUrl(record, 'draft'),
          thumbnailUrl: pictures[index],
          canPublish,
          canBatch: canPublish && (await access.can('batch', null)) && (await access.can('batch', record)),
        };
      });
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
      const records = await publishable(body.records, call);
      const results = await call.services.publishing.publish(
        records.map((record) => record.ref),
        { dryRun: true, force: true },
      );
      const plan = await shownPlan(results[0], records, ['live', 'draft'], call);
      return { ...plan, etags: results.map(({ etag }) => etag) };
    },
  }),

  operation({
    name: 'publishMany',
    summary:
      'Publishes several records, all or none. With the etags of the plan, a later change fails it with 412',
    method: 'POST',
    path: 'pending/publish',
    body: {
      records: addresses,
      etags: texts('an array with one etag for each record').optional(),
      force: flag.optional(),
      message,
    },
    result: z.object({ changeCount: integer }),
    async handle({ records: given, etags, force, message }, call) {
      const records = await publishable(given, call);
      if (etags && etags.length !== records.length)
        throw invalid('etags', 'must have one etag for each record.');
      const [{ changeCount }] = await call.services.publishing.publish(
        records.map((record) => record.ref),
        { ifMatch: etags, force, message },
      );
      return { changeCount };
    },
  }),
];
