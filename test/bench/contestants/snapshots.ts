import assert from 'node:assert/strict';
import { ref, type SnapshotsOptions } from 'nestjs-snapshots';
import type { Pool } from 'pg';
import type { Connection } from '../harness/protocol.js';
import { Block, Gallery, Image, Page } from '../site/entities.js';
import { leavesOf, type PageContent } from '../site/long-page.js';
import { pageOfImage } from '../site/shape.js';
import { batchRead } from '../workloads/batch-reads.js';
import {
  pastAfterIndexedEdits,
  pendingPages,
  timelineAfterEdits,
  unpublishSharing,
} from '../workloads/blocks-read.js';
import { saveWithContext } from '../workloads/context.js';
import { createRelease } from '../workloads/create-release.js';
import { editorialCycle } from '../workloads/editorial-cycle.js';
import { following } from '../workloads/following.js';
import { type Editor, longPageWorkloads } from '../workloads/long-page.js';
import { liveRead, pastRead, releaseRead } from '../workloads/point-reads.js';
import { findPage, findPageInList } from '../workloads/reads.js';
import { pastScan } from '../workloads/scans.js';
import { serve } from '../workloads/serve.js';
import { siteLists, siteRestore } from '../workloads/site-work.js';
import { undoAll, undoOne } from '../workloads/undo.js';
import { wholeGraph } from '../workloads/whole-graph.js';
import { bulkUpdate, concurrentSaves, type EditCheck, save } from '../workloads/writes.js';
import type { Application } from './application.js';
import { bootProduct, type Product } from './product.js';

const AUTHOR = { type: 'User', id: '7', name: 'Editor' };
const LONGEST_PAGE = { limit: 1000 };

export const bootPrepared = (connection: Connection) => boot(connection, { preparedReads: true });

export async function boot({ url }: Connection, options: SnapshotsOptions = {}): Promise<Application> {
  const product = await bootProduct(url, options);
  const { dataSource, history } = product;
  const pool = (dataSource.driver as unknown as { master: Pool }).master;

  const hasRevisions: EditCheck = async (id, captions) => {
    const { items } = await history.revisions(ref(Image, id), LONGEST_PAGE);
    const edits = items.slice(0, -1).reverse();
    assert.deepEqual(
      edits.map(({ data, author }) => [data.caption, author?.id]),
      captions.map((caption) => [caption, AUTHOR.id]),
    );
  };

  const hasSnapshots: EditCheck = async (id, captions) => {
    await hasRevisions(id, captions);
    const { items } = await history.snapshots(ref(Page, pageOfImage(id)), LONGEST_PAGE);
    const ofImage = items.filter(({ origin }) => String(origin?.id) === String(id));
    assert.deepEqual(
      ofImage.map((snapshot) => snapshot.items.map(({ type }) => type).sort()),
      captions.map(() => ['Block', 'Gallery', 'Image', 'Page']),
    );
  };

  return {
    // Real edits have an author, and carrying one to the database is part of the cost.
    around: (turn) => product.authors.run(AUTHOR, turn),
    workloads: {
      save: () => save(dataSource, hasRevisions),
      saveAndSnapshot: () => save(dataSource, hasSnapshots, product.emitSave),
      saveWithContext: () => saveWithContext(product),
      following: (rounds) => following(product, rounds),
      concurrentSaves: (writers) => concurrentSaves(dataSource, hasRevisions, writers),
      bulkUpdate: (rows) => bulkUpdate(dataSource, hasRevisions, rows),
      liveRead: () => liveRead(product),
      liveListRead: () => liveRead(product, findPageInList),
      pastRead: (rewrites) => pastRead(product, rewrites),
      batchRead: (images) => batchRead(product, images),
      releaseRead: () => releaseRead(product, { copy: false }),
      copiedReleaseRead: () => releaseRead(product, { copy: true }),
      editorialCycle: () => editorialCycle(product),
      siteLists: () => siteLists(product),
      siteRestore: () => siteRestore(product),
      pastScan: () => pastScan(product),
      serve: () => serve(product),
      createRelease: () => createRelease(product),
      undoAll: () => undoAll(product),
      undoOne: (rewrites) => undoOne(product, rewrites),
      pastAfterIndexedEdits: (edits) => pastAfterIndexedEdits(product, edits),
      unpublishSharing: (pages) => unpublishSharing(product, pages),
      timelineOfOne: (edits) => timelineAfterEdits(product, edits, 1),
      timelineOfTwo: (edits) => timelineAfterEdits(product, edits, 2),
      pendingPages: (pages) => pendingPages(product, pages),
      wholeGraph: () => wholeGraph(product),
      ...longPageWorkloads(pool, (page) => openEditor(product, page)),
    },
  };
}

async function openEditor(product: Product, content: PageContent): Promise<Editor> {
  const { manager } = product.dataSource;
  const page = await manager.save(Page, { title: content.title, slug: content.slug });
  for (const { galleries, ...fields } of content.blocks) {
    const block = await manager.save(Block, { ...fields, page });
    for (const { name, images } of galleries) {
      await manager.save(Gallery, { name, block, images: await manager.save(Image, images) });
    }
  }
  const record = ref(Page, page.id);
  await product.publishing.publish(record);
  const leaves = leavesOf(await findPage(manager, page.id));

  return {
    edit: async (leaf, caption) => {
      leaves[leaf].caption = caption;
      await product.emitSave(await manager.save(leaves[leaf]));
    },
    publish: () => product.publishing.publish(record),
    read: (stage) => product.stages.run(stage, () => findPage(manager, page.id)),
    countHistory: async () => (await product.history.snapshots(record, LONGEST_PAGE)).items.length,
  };
}
