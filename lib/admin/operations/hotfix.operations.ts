import { SnapshotsError } from '../../index.js';
import type { Located } from '../api/addresses.js';
import { isFixable } from '../api/fixable.js';
import { HotfixOutcome, LiveText } from '../api/shapes.js';
import { invalid, message, override, RECORD, text } from '../http/inputs.js';
import { type Call, operation, type Parsed } from '../http/operation.js';

const FIELD = { ...RECORD, property: text('the name of a text field') };

/** The etag is read first, so it is stale if the value changes before it is read. */
async function liveText(
  { property, ...address }: Parsed<typeof FIELD>,
  { services, access }: Call,
): Promise<LiveText & { record: Located }> {
  const record = await access.record(address, 'publish', 'hotfix');
  const { etag, isLive } = await services.publishing.status(record.ref);
  const [live] = await services.records.describe([record.ref], { point: 'live', data: true });
  if (!isLive || !live?.data) {
    throw new SnapshotsError('NOT_PUBLISHED', `${record.type} ${record.key} is not live. Edit its draft.`);
  }
  const { dataSource } = services.database;
  const column = dataSource.hasMetadata(live.type)
    ? dataSource.getMetadata(live.type).findColumnWithPropertyPath(property)
    : undefined;
  const value: unknown = column?.getEntityValue(live.data);
  if (!isFixable({ type: live.type, property, value }, services)) {
    throw invalid('property', `must name a text field of ${live.type} that has a draft.`);
  }
  return { record, etag, value: value as string | null, canOverride: await access.can('override', record) };
}

export const HOTFIX_OPERATIONS = [
  operation({
    name: 'getLiveText',
    summary: 'The value that a text field has on live, to start a fix from',
    method: 'GET',
    path: 'record/hotfix',
    needs: ['hotfix'],
    parameters: FIELD,
    givesEtag: true,
    result: LiveText,
    async handle(field, call) {
      const found = await liveText(field, call);
      call.setEtag(found.etag);
      return found;
    },
  }),

  operation({
    name: 'hotfix',
    summary: 'Writes one text field on live, and in the draft unless that has a value of its own',
    method: 'POST',
    path: 'record/hotfix',
    needs: ['hotfix'],
    parameters: FIELD,
    body: { value: text('text'), message, override },
    takesIfMatch: true,
    givesEtag: true,
    result: HotfixOutcome,
    async handle({ value, message, override, ...field }, call) {
      const { record } = await liveText(field, call);
      if (override !== undefined) await call.access.require('override', record);
      // The path of an embedded field becomes objects, one inside another.
      const values = field.property
        .split('.')
        .reduceRight<unknown>((inner, name) => ({ [name]: inner }), value);
      const options = { message, override, ifMatch: call.ifMatch };
      const result = await call.services.publishing.hotfix(record.ref, values as object, options);
      call.setEtag(result.etag);
      return result;
    },
  }),
];
