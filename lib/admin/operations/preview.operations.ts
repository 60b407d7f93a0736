import * as z from 'zod';
import type { PreviewTarget } from '../../previews/preview.service.js';
import { type Author, SnapshotsError } from '../../index.js';
import type { AdminRecord } from '../admin.options.js';
import { requireForMembers } from '../api/batch-access.js';
import * as Shapes from '../api/shapes.js';
import { invalid, moment, RECORD, serial } from '../http/inputs.js';
import { type Call, type Inputs, type Operation, operation, type Parsed } from '../http/operation.js';
import { text } from '../api/shapes/parts.js';

/** What a link shows, once the user has been allowed to share it. */
interface Shared {
  target: PreviewTarget;
  /** The link leads to the first of these that has an address. */
  records: AdminRecord[];
  /** A batch's id, or else a record's table and key. */
  owner: [batch: string | null, table: number | null, key: string | null];
}

export async function linksTo(
  { owner }: Pick<Shared, 'owner'>,
  { services, present }: Call,
): Promise<Shapes.PreviewLink[]> {
  const rows = await services.database.query<{ id: string; author: Author | null; expires_at: Date }>(
    `SELECT preview.id::text AS id, preview.author, preview.expires_at
     FROM snapshots.preview
     LEFT JOIN snapshots.choice ON choice.holder = preview.id
     WHERE preview.expires_at > now()
       AND (preview.batch_id = $1 OR choice.table_id = $2 AND choice.key = $3)
     ORDER BY preview.id DESC
     LIMIT $4`,
    [...owner, services.database.limits.pageSize],
  );
  return rows.map(({ id, author, expires_at: expiresAt }) => ({
    id,
    author: present.author(author),
    expiresAt: expiresAt.toISOString(),
  }));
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
  return [
    operation({
      ...common,
      name: `list${kind}Previews`,
      summary: 'The preview links that still work. Their addresses cannot be shown again',
      method: 'GET',
      result: z.object({ items: z.array(Shapes.PreviewLink) }),
      handle: async (given, call) => ({ items: await linksTo(await shared(given, call), call) }),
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
        const link = (await linksTo(await shared(given, call), call)).find(({ id }) => id === given.preview);
        if (!link) throw new SnapshotsError('NOT_FOUND', 'There is no such link. It may have ended already.');
        await call.services.previews.revoke(link.id);
        return {};
      },
    }),
  ];
}

export const PREVIEW_OPERATIONS = [
  ...linkOperations('Record', 'record/previews', RECORD, async (address, { access }) => {
    const record = await access.record(address, 'sharePreview');
    return { target: { record: record.ref }, records: [record], owner: [null, record.table.id, record.key] };
  }),

  ...linkOperations(
    'Batch',
    'batches/:batch/previews',
    { batch: serial('a batch') },
    async ({ batch }, call) => {
      await call.access.require('batch', null);
      await call.access.require('sharePreview', null);
      const members = await requireForMembers(batch, () => ['sharePreview'], call);
      const published = members.filter(({ action }) => action === 'publish');
      const records = [...published, ...members].map(({ subject }) => subject);
      return { target: { batch }, records, owner: [batch, null, null] };
    },
  ),
];
