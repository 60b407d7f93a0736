import assert from 'node:assert/strict';
import type { Pool } from 'pg';
import { importPeer } from '../harness/peers.js';
import type { Connection } from '../harness/protocol.js';
import { leavesOf, type PageContent } from '../site/long-page.js';
import { BLOCKS_PER_PAGE, IMAGES_PER_GALLERY } from '../site/shape.js';
import { type Editor, longPageWorkloads } from '../workloads/long-page.js';
import type { Application } from './application.js';

type Document = PageContent & { id: number };

interface Payload {
  db: { pool: Pool };
  create(options: object): Promise<Document>;
  update(options: object): Promise<Document>;
  findByID(options: object): Promise<Document>;
  countVersions(options: object): Promise<{ totalDocs: number }>;
}

const { buildConfig, getPayload } = await importPeer<{
  buildConfig: (config: object) => Promise<object>;
  getPayload: (options: { config: Promise<object> }) => Promise<Payload>;
}>('payload');

const { postgresAdapter } = await importPeer<{
  postgresAdapter: (options: object) => object;
}>('@payloadcms/db-postgres');

const text = (name: string) => ({ name, type: 'text' });
const array = (name: string, ...fields: object[]) => ({ name, type: 'array', fields });

const pages = {
  slug: 'pages',
  // Like the package, it keeps every version. That also spares it a clean-up on each write.
  versions: { drafts: true, maxPerDoc: 0 },
  fields: [
    text('title'),
    { ...text('slug'), unique: true },
    array(
      'blocks',
      text('heading'),
      { name: 'body', type: 'textarea' },
      array(
        'galleries',
        text('name'),
        array('images', text('caption'), text('url'), { name: 'width', type: 'number' }),
      ),
    ),
  ],
};

export async function boot({ url, firstBoot }: Connection): Promise<Application> {
  if (firstBoot) {
    // Payload creates its tables only in development. It is measured in production mode.
    process.env.NODE_ENV = 'development';
    process.env.DISABLE_PAYLOAD_HMR = 'true';
  }
  const payload = await getPayload({
    config: buildConfig({
      secret: 'benchmark',
      telemetry: false,
      typescript: { autoGenerate: false },
      db: postgresAdapter({ pool: { connectionString: url } }),
      collections: [pages],
    }),
  });
  if (!firstBoot) await checkSeed(payload);
  return { workloads: longPageWorkloads(payload.db.pool, (page) => openEditor(payload, page)) };
}

/** The site was written straight into Payload's tables, so Payload must be able to read it back. */
async function checkSeed(payload: Payload): Promise<void> {
  for (const draft of [false, true]) {
    const page = await payload.findByID({ collection: 'pages', id: 1, draft });
    assert.equal(leavesOf(page).length, BLOCKS_PER_PAGE * IMAGES_PER_GALLERY);
  }
}

async function openEditor(payload: Payload, content: PageContent): Promise<Editor> {
  const collection = 'pages';
  const data = { ...content, _status: 'published' };
  const { id, blocks } = await payload.create({ collection, data, depth: 0 });
  const page = { collection, id, depth: 0 };
  const leaves = leavesOf({ blocks });

  return {
    // An array field is written whole: there is no call that changes one of its rows.
    edit: (leaf, caption) => {
      leaves[leaf].caption = caption;
      return payload.update({ ...page, draft: true, data: { blocks } });
    },
    publish: () => payload.update({ ...page, data: { _status: 'published' } }),
    read: (stage) => payload.findByID({ ...page, draft: stage === 'draft' }),
    countHistory: async () =>
      (await payload.countVersions({ collection, where: { parent: { equals: id } } })).totalDocs,
  };
}
