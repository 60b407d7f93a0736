import * as z from 'zod';
import { type PreviewLink, type RecordRef, SnapshotsError } from '../../index.js';
import type { AdminRecord } from '../admin.options.js';
import { requireForMembers } from '../api/batch-access.js';
import * as Shapes from '../api/shapes.js';
import { invalid, moment, RECORD, serial } from '../http/inputs.js';
import { type Call, type Inputs, type Operation, operation, type Parsed } from '../http/operation.js';
import { text } from '../api/shapes/parts.js';

/** What a link shows, once the user has been allowed to share it. */
interface Shared {
  target: { record: RecordRef } | { batch: string };
  /** The link leads to the first of these that has an address. */
  records: AdminRecord[];
}

/** The routes for the links of a record, or of a batch. */
function linkOperations<Given extends Inputs>(
  kind: 'Record' | 'Batch',
  path: string,
  parameters: Given,
  authorized: (given: Parsed<Given>, call: Call) => Promise<Shared>,
): Operation[] {
  const common = { needs: ['sharePreview' as const], parameters: parameters as Inputs, path };
  const shared = (given: unknown, call: Call): Promise<Shared> => authorized(given as Parsed<Given>, call);
  const links = async (given: unknown, call: Call): Promise<PreviewLink[]> => {
    const { previews, database } = call.services;
    return (await previews.list({ ...(await shared(given, call)).target, limit: database.limits.pageSize }))
      .items;
  };
  return [
    operation({
      ...common,
      name: `list${kind}Previews`,
      summary: 'The preview links that still work. Their addresses cannot be shown again',
      method: 'GET',
      result: z.object({ items: z.array(Shapes.PreviewLink) }),
      handle: async (given, call) => ({ items: await links(given, call) }),
    }),

    operation({
      ...common,
      name: `create${kind}Preview`,
      summary: 'Makes a preview link. Whoever has it needs no account',
      method: 'POST',
      body: { expiresAt: moment.optional() },
      result: z.object({ id: text, url: text }),
      async handle(given, call) {
        const { target, records } = await shared(given, call);
        if (given.expiresAt && given.expiresAt <= new Date())
          throw invalid('expiresAt', 'has passed. Give a time in the future.');
        if (records.length === 0)
          throw new SnapshotsError('REFUSED', 'This batch is empty. Add a record for the link to lead to.');
        if (!call.present.hasLink(records)) {
          throw new SnapshotsError('REFUSED', 'The previewUrl option gives no address for this preview.');
        }
        const { id, token } = await call.services.previews.create(target, { expiresAt: given.expiresAt });
        return { id, url: call.present.link(records, token)! };
      },
    }),

    operation({
      ...common,
      name: `revoke${kind}Preview`,
      summary: 'Ends a preview link',
      method: 'DELETE',
      path: `${path}/:preview`,
      parameters: { ...parameters, preview: serial('a preview') } as Inputs,
      result: z.object({}),
      async handle(given, call) {
        const link = (await links(given, call)).find(({ id }) => id === given.preview);
        if (!link) throw new SnapshotsError('NOT_FOUND', 'There is no such link. It may have ended already.');
        await call.services.previews.revoke(link.id);
        return {};
      },
    }),
  ];
}

async function sharedBatch({ batch }: { batch: string }, call: Call): Promise<Shared> {
  await call.access.require('sharePreview', null);
  const { members } = await requireForMembers(batch, () => ['sharePreview'], call);
  const published = members.filter(({ action }) => action === 'publish');
  return { target: { batch }, records: [...published, ...members].map(({ subject }) => subject) };
}

export const PREVIEW_OPERATIONS = [
  ...linkOperations('Record', 'record/previews', RECORD, async (address, { access }) => {
    const record = await access.record(address, 'sharePreview');
    return { target: { record: record.ref }, records: [record] };
  }),

  ...linkOperations('Batch', 'batches/:batch/previews', { batch: serial('a batch') }, sharedBatch),
];
