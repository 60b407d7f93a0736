import assert from 'node:assert/strict';
import type { Pool } from 'pg';
import type { Workloads } from '../contestants/application.js';
import { leavesOf, LONG_PAGE_BLOCKS, longPage, type PageContent } from '../site/long-page.js';
import { scatter } from '../site/shape.js';
import type { Workload } from './workload.js';

/** One published page, as a content system lets an editor work on it. */
export interface Editor {
  /** Changes one image in the draft, and records that in the page's history. */
  edit(leaf: number, caption: string): Promise<unknown>;
  publish(): Promise<unknown>;
  read(stage: 'draft' | 'live'): Promise<PageContent>;
  countHistory(): Promise<number>;
}

const STORED_BYTES = `
  SELECT sum(pg_relation_size(oid)) AS bytes FROM pg_class
  WHERE relkind IN ('r', 'i', 't') AND oid >= 16384 -- below that are the system's own`;
const WAL_BYTES = `SELECT pg_current_wal_insert_lsn() - '0/0' AS bytes`;

export function longPageWorkloads(pool: Pool, open: (content: PageContent) => Promise<Editor>): Workloads {
  const start = async (slug: string) => track(await open(longPage(slug)));
  return {
    longPageEdit: async () => edit(await start('edited')),
    longPagePublish: async () => publish(await start('published')),
    longPageBytes: async () => bytes(await start('weighed'), pool),
  };
}

/** Counts the entries that the page's history should have gained, and knows the newest caption. */
async function track(editor: Editor) {
  let entries = await editor.countHistory();
  let edits = 0;
  const caption = () => `Edit ${edits}`;
  const shows = async (stage: 'draft' | 'live') =>
    leavesOf(await editor.read(stage)).some((image) => image.caption === caption());

  return {
    edits: () => edits,
    edit: () => {
      entries++;
      edits++;
      return editor.edit(scatter(edits, LONG_PAGE_BLOCKS) - 1, caption());
    },
    publish: () => {
      entries++;
      return editor.publish();
    },
    verify: async ({ published }: { published: boolean }) => {
      assert.equal(await editor.countHistory(), entries);
      assert.equal(await shows('draft'), true);
      assert.equal(await shows('live'), published);
    },
  };
}

type TrackedPage = Awaited<ReturnType<typeof track>>;

function edit(page: TrackedPage): Workload {
  return {
    async call(meter) {
      await meter.time('edit', page.edit);
    },
    verify: () => page.verify({ published: false }),
  };
}

function publish(page: TrackedPage): Workload {
  return {
    async call(meter) {
      await page.edit();
      await meter.time('publish', page.publish);
    },
    verify: () => page.verify({ published: true }),
  };
}

/** Files grow a disk page at a time, so their growth is averaged over all the edits. */
async function bytes(page: TrackedPage, pool: Pool): Promise<Workload> {
  const weigh = async (sql: string) => Number((await pool.query<{ bytes: string }>(sql)).rows[0].bytes);
  const storedBefore = await weigh(STORED_BYTES);
  return {
    async call(meter) {
      const before = await weigh(WAL_BYTES);
      await page.edit();
      meter.record('wal', (await weigh(WAL_BYTES)) - before);
    },
    async verify(meter) {
      meter.record('stored', ((await weigh(STORED_BYTES)) - storedBefore) / page.edits());
      await page.verify({ published: false });
    },
  };
}
