import {
  type BatchWithMembers,
  type Change,
  type PageOptions,
  type Paged,
  SnapshotsError,
} from '../../index.js';
import type { Call } from '../http/operation.js';
import { fill } from '../page-words.js';
import { inTurn } from './access.js';
import type { Located } from './addresses.js';
import { findBatch, isReview } from './batch-access.js';
import { schedulesOf, shownBatch } from './batches.js';
import type * as Shapes from './shapes.js';

/** How many of a record's latest batches are looked through for its reviews. */
const LATEST = 20;

/** A review is settled once it is published, also if its changes went live by another publish. */
export function isSettled({ members }: BatchWithMembers): boolean {
  return members.every(({ changeCount }) => changeCount === 0);
}

/** Its messages may quote any member, so the user must see them all. */
export async function findReview(id: string, call: Call): Promise<BatchWithMembers | undefined> {
  const batch = await findBatch(id, call);
  const subjects = batch?.members.map(({ subject }) => subject) ?? [];
  return batch && isReview(batch) && (await call.access.canAll('view', subjects)) ? batch : undefined;
}

/** Newest first: those that have something to publish, or else the last one. */
export async function reviewsOf(record: Located, call: Call): Promise<BatchWithMembers[]> {
  const { items } = await latestBatches(record, call);
  const found: BatchWithMembers[] = [];
  for (const { id, publishedAt } of items) {
    const review = publishedAt && found.length > 0 ? undefined : await findReview(id, call);
    if (review) found.push(review);
  }
  const open = found.filter((review) => !isSettled(review));
  return open.length > 0 ? open : found.slice(0, 1);
}

function latestBatches(record: Located, { services }: Call): ReturnType<Call['services']['batches']['list']> {
  return services.batches.list({
    record: record.ref,
    limit: Math.min(LATEST, services.database.limits.pageSize),
  });
}

export async function shownReview(
  batch: BatchWithMembers,
  call: Call,
): Promise<Shapes.Given<typeof Shapes.Review>> {
  const { access, present } = call;
  const { review, members } = batch;
  return {
    ...(await shownBatch(batch, call)),
    isSettled: isSettled(batch),
    isEdited: members.some(({ action, isEdited }) => action === 'publish' && isEdited),
    submission: review.submission,
    verdicts: await inTurn(review.verdicts, async (verdict) => ({
      ...verdict,
      changedSince: await inTurn(await access.visible(verdict.changedSince), async (change) => ({
        ...change,
        ...(await present.titled(change)),
      })),
    })),
  };
}

/** An approval stands for what the reviewer saw. So `authorize` must hide none of the changes from them. */
export async function hasHiddenChanges({ id, members }: BatchWithMembers, call: Call): Promise<boolean> {
  const { access, services } = call;
  if (members.every(({ changes, changeCount }) => changes.length === changeCount)) {
    return !(await access.canAll(
      'view',
      members.flatMap(({ changes }) => changes),
    ));
  }
  const paging: PageOptions = { limit: services.database.limits.pageSize };
  do {
    const { items, next }: Paged<Change> = await services.releases.compare('live', { batch: id }, paging);
    if (!(await access.canAll('view', items))) return true;
    paging.cursor = next;
  } while (paging.cursor !== null);
  return false;
}

/** Submits the record's draft in a batch of its own: the one that it has under review already, or a new one. */
export async function askForReview(
  record: Located,
  message: string | undefined,
  call: Call,
): Promise<string> {
  const { batches, publishing, settings } = call.services;
  const { state, isLive } = await publishing.status(record.ref);
  if (state === 'published' || (state === 'deleted' && !isLive)) {
    throw new SnapshotsError('REFUSED', `${record.type} ${record.key} has no pending changes to review.`);
  }

  const { items } = await latestBatches(record, call);
  let earlier: BatchWithMembers | undefined;
  for (const { id, publishedAt, memberCount } of items) {
    if (publishedAt === null && memberCount === 1) earlier ??= await reusable(id, record, call);
  }

  return publishing.guard(record.ref, { ifMatch: call.ifMatch }, async (manager) => {
    const { items: newest } = await batches.list({ record: record.ref, limit: 1, manager });
    if (newest[0]?.id !== items[0]?.id) {
      throw new SnapshotsError('CONFLICT', 'The record has just been added to a batch. Load it again.');
    }
    // Whoever may use batches can read the name, so it says nothing of the record.
    const { id } = earlier ?? (await batches.create({ name: fill(settings, 'review.batchName'), manager }));
    await batches.add(id, record.ref, { ifMatch: earlier?.etag, manager });
    await batches.submit(id, { message, manager });
    return id;
  });
}

/** A new pin must not change what a schedule publishes, nor what a link shows unless the user may share that. */
async function reusable(id: string, record: Located, call: Call): Promise<BatchWithMembers | undefined> {
  const batch = await findReview(id, call);
  if (batch?.members.length !== 1) return undefined;
  const [{ action, locale, properties }] = batch.members;
  if (action !== 'publish' || locale || properties) return undefined;
  if ((await schedulesOf(id, call, 'pending')).length > 0) return undefined;

  const { items: links } = await call.services.previews.list({ batch: id, limit: 1 });
  return links.length === 0 || (await call.access.can('sharePreview', record)) ? batch : undefined;
}
