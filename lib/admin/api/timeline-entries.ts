import { CURSOR_PART, type Paged, type PageOptions, PageRequest } from '../../database/paging.js';
import { isSameAuthor, type Moment, type SnapshotMoment } from '../../history/moment-finder.js';
import type { MomentEffect } from '../../history/moment-reader.js';
import type { RestoreNote } from '../../snapshots/restore-note.js';
import { ConfiguredMessages } from '../../snapshots/snapshot-messages.js';
import type { Snapshot } from '../../snapshots/snapshot.entity.js';
import { pointText } from './point-text.js';
import type { Call } from '../http/operation.js';
import type { Located } from './addresses.js';
import type * as Shapes from './shapes.js';

export interface TimelineFilters {
  author?: string;
  event?: string;
  from?: Date;
  to?: Date;
  /** Only what changed live. */
  published?: boolean;
}

/** How far one request looks for entries before it hands back a short page: moments found, and moments read. */
const SCAN = { found: 20_000, read: 1000 };

const BUILT_IN_MESSAGES = new ConfiguredMessages();

/** A page of the timeline: snapshots, edits that had no event, and the baseline. */
export async function timelineEntries(
  record: Located,
  filters: TimelineFilters & PageOptions,
  call: Call,
): Promise<Paged<Shapes.Snapshot>> {
  const { database, moments, trees } = call.services;
  const page = new PageRequest(filters, database.limits, [CURSOR_PART.bigint]);
  const [after] = page.after;
  // This fails if there is no such record.
  await trees.subject(record);

  // Every change to an entity that has no draft is a change to live.
  const published = filters.published && record.table.staged;

  const items: Shapes.Snapshot[] = [];
  let [found, read, lastPlace] = [0, 0, 0n];
  for await (const moment of moments.below(record, after === null ? undefined : BigInt(after))) {
    if (filters.from && moment.at < filters.from) break;
    const isWanted = matches(moment, { ...filters, published });
    const entry = isWanted ? await entryOf(record, moment, call) : null;

    const isFull = entry !== null && items.length === page.limit;
    if (isFull || ++found > SCAN.found || (isWanted && ++read > SCAN.read + page.limit)) {
      return { items, next: page.cursorAt([String(lastPlace)]) };
    }
    if (entry) items.push(entry);
    lastPlace = moment.place;
  }
  return { items, next: null };
}

function matches(moment: Moment, { author, event, to, published }: TimelineFilters): boolean {
  if (author !== undefined && moment.author?.id !== author) return false;
  if (to && moment.at > to) return false;
  if (moment.kind !== 'snapshot') return event === undefined && !published;
  if (published && !moment.isPublication) return false;
  return event === undefined || event === moment.event || event === moment.event?.split('.')[0];
}

/** Null if the moment is hidden from the user, or is an edit of which this record shows nothing. */
async function entryOf(record: Located, moment: Moment, call: Call): Promise<Shapes.Snapshot | null> {
  const { services, access, present } = call;
  const snapshot =
    moment.kind === 'snapshot'
      ? await services.history.snapshot(String(moment.place), { maxItems: 0 })
      : null;
  if (snapshot?.origin && !(await access.sees(snapshot.origin))) return null;

  const found = await services.momentReader.effectOf(record, moment);
  const changes: Shapes.Effect['changes'] = [];
  for (const change of await access.visible(found.changes)) {
    changes.push({
      ...(await present.titled(change)),
      action: change.action,
      author: present.author(change.author),
    });
  }
  if (moment.kind === 'edit' && changes.length + found.reordered === 0) return null;

  const asker = services.database.scope.current.author ?? null;
  const effect: Shapes.Effect = {
    kind: moment.kind,
    ...(moment.kind === 'snapshot' ? actionOf(moment, snapshot!, found) : PLAIN_EDIT),
    point: pointText(found.point),
    before: found.before && pointText(found.before),
    exists: found.exists,
    isPruned: found.isPruned,
    changes,
    hasMoreChanges: found.hasMoreChanges,
    reordered: found.reordered,
    isOwn: asker !== null && isSameAuthor(asker, moment.author),
  };
  return {
    id: snapshot?.id ?? effect.point,
    event: snapshot?.event ?? null,
    message: snapshot?.message ?? '',
    origin: snapshot?.origin ? await present.subject(snapshot.origin, { snapshot: snapshot.id }) : null,
    author: present.author(moment.author),
    createdAt: moment.at.toISOString(),
    pinned: snapshot?.pinned ?? false,
    previewUrl: snapshot && found.exists && !found.isPruned ? present.previewUrl(record, found.point) : null,
    effect,
  };
}

type Action = Pick<Shapes.Effect, 'action' | 'stage' | 'note' | 'source' | 'properties'>;

const PLAIN_EDIT: Action = { action: null, stage: 'draft', note: null, source: null, properties: [] };

function actionOf(moment: SnapshotMoment, { event, message, origin }: Snapshot, found: MomentEffect): Action {
  const stage = moment.isPublication ? 'live' : 'draft';
  const restored = moment.restored as RestoreNote | null;
  const eventAction = event?.split('.').at(-1) ?? '';
  const source = restored?.point ?? null;

  let action: Action['action'] = restored?.action ?? null;
  if (moment.isPublication) {
    action ??= /unpublish/i.test(eventAction) ? 'unpublish' : 'publish';
  } else if (event === 'contentAction.revert') {
    action ??= 'discard';
  } else if (event === 'contentAction.rollback') {
    // A snapshot of storage format 1 does not say which it was.
    const [first] = found.changes;
    const isRestore = first?.action === 'RESTORED' && first.type === origin?.type && first.id === origin.id;
    action ??= isRestore ? 'restore' : 'rollback';
  }

  const builtIn =
    action === 'release'
      ? `Restored release ${source!.replace('release:', '')} to ${stage}`
      : BUILT_IN_MESSAGES.get(eventAction);
  const onlyNamesAction = message === '' || (action !== null && message === builtIn);
  return {
    action,
    stage,
    note: onlyNamesAction ? null : message,
    source,
    properties: [...(restored?.properties ?? [])],
  };
}
