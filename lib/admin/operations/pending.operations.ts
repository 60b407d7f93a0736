import * as z from 'zod';
import { flag } from '../../errors/check-input.js';
import { type PublishResult, ref, type Subject } from '../../index.js';
import { inTurn, mapPage } from '../api/access.js';
import type { Located } from '../api/addresses.js';
import { overriding, pastReview } from '../api/approvals.js';
import { keepingEmbargoes } from '../api/embargoes.js';
import { shownPlan } from '../api/plans.js';
import { picturesOf } from '../api/pictures.js';
import * as Shapes from '../api/shapes.js';
import { addresses, invalid, message, override, PAGING, RECORD, text, texts } from '../http/inputs.js';
import { type Call, operation } from '../http/operation.js';
import { integer, paged } from '../api/shapes/parts.js';

async function publishable(
  given: { type: string; id: string }[],
  { services, access }: Call,
  options: { override?: string } = {},
): Promise<Located[]> {
  const { pageSize } = services.database.limits;
  if (given.length === 0 || given.length > pageSize)
    throw invalid('records', `must name from 1 to ${pageSize} records.`);
  return inTurn(given, (address) => access.record(address, 'publish', ...overriding(options)));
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
          canSubmit: await access.can('submit', record),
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
      const refs = records.map((record) => record.ref);
      const tried = await pastReview(async (options) => {
        const results = await call.services.publishing.publish(refs, { ...options, force: true });
        return { ...results[0], etags: results.map(({ etag }) => etag) };
      });
      return { ...(await shownPlan(tried, records, ['live', 'draft'], call)), etags: tried.etags };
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
      override,
      message,
    },
    result: z.object({ changeCount: integer }),
    async handle({ records: given, etags, force, override, message }, call) {
      const records = await publishable(given, call, { override });
      if (etags && etags.length !== records.length)
        throw invalid('etags', 'must have one etag for each record.');
      const refs = records.map((record) => record.ref);
      const request = { ifMatch: etags, override, message };
      const publish = async (options: object): Promise<PublishResult> =>
        (await call.services.publishing.publish(refs, { ...request, ...options }))[0];
      return keepingEmbargoes(force, publish, call);
    },
  }),
];
