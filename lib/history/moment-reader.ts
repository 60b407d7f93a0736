import { Injectable } from '@nestjs/common';
import { ContentModel, type RecordKey, type StoredSubject } from '../content/content-model.js';
import { Database, type ManagerOption } from '../database/database.js';
import type { Author } from '../database/scope.js';
import { toJsonb } from '../database/stored-text.js';
import { baseline, pointFromText } from '../points/point-text.js';
import type { Action } from '../revisions/action.js';
import { ConfiguredMessages } from '../snapshots/snapshot-messages.js';
import type { StoredSnapshot } from '../snapshots/snapshot-reader.js';
import type { Moment, SnapshotMoment } from './moment-finder.js';
import type { TimelineEntry } from './timeline-entry.js';

/** See graph_changes and snapshot_graph_changes. */
interface Stored extends Pick<TimelineEntry, 'exists' | 'isPruned' | 'hasMoreChanges' | 'reordered'> {
  changes: { subject: StoredSubject; action: Action; author: Author | null }[];
  fromCut: string | null;
  toCut: string;
  firstAt: string | Date;
  lastAt: string | Date;
  snapshot?: StoredSnapshot | null;
  isSnapshotPoint?: boolean;
}

const CHANGES_LISTED = 20;
const BUILT_IN_MESSAGES = new ConfiguredMessages();

/** Makes the timeline's entry for a moment. See moment-changes.sql. */
@Injectable()
export class MomentReader {
  constructor(
    private readonly database: Database,
    private readonly model: ContentModel,
  ) {}

  /** Null for an edit of which this record shows nothing, and for a snapshot that has just been removed. */
  async entryOf(record: RecordKey, moment: Moment, options: ManagerOption): Promise<TimelineEntry | null> {
    const stored = await this.read(record, moment, options);
    const { snapshot, isSnapshotPoint, fromCut, toCut, firstAt, lastAt, changes, ...effect } = stored;
    if (moment.kind === 'edit' && changes.length + effect.reordered === 0) return null;

    const stage = moment.kind === 'snapshot' && moment.isPublication ? 'live' : 'draft';
    const entry: TimelineEntry = {
      kind: moment.kind,
      snapshot: null,
      run: null,
      author: moment.author,
      createdAt: moment.at,
      action: null,
      stage,
      note: null,
      source: null,
      properties: [],
      point: { at: new Date(lastAt), stage, exact: toCut },
      before:
        fromCut === null ? null : { at: new Date(new Date(firstAt).getTime() - 1), stage, exact: fromCut },
      changes: changes.map(({ subject, ...change }) => ({ ...this.model.subject(subject), ...change })),
      ...effect,
    };
    if (moment.kind === 'baseline') return { ...entry, point: baseline(), before: null };
    if (moment.kind !== 'snapshot') return entry;
    if (!snapshot) return null;

    const { id, event, message, origin, pinned } = snapshot;
    entry.snapshot = { id, event, message, origin: origin && this.model.subject(origin), pinned };
    if (isSnapshotPoint) entry.point = { snapshot: id };
    return withAction(entry, moment);
  }

  private async read({ table, key }: RecordKey, moment: Moment, options: ManagerOption): Promise<Stored> {
    const ordered = this.model.tables.filter(({ orderColumns }) => orderColumns.length > 0);
    const orders = Object.fromEntries(ordered.map(({ id, orderColumns }) => [id, orderColumns]));
    const common = [table.id, key, toJsonb(orders), CHANGES_LISTED];
    if (moment.kind === 'snapshot') {
      const sql = 'snapshots.snapshot_graph_changes($1, $2, $5, $3, $4)';
      return this.database.value(sql, [...common, String(moment.place)], options);
    }
    const fromCut = moment.kind === 'edit' ? moment.place - 1n : 0n;
    const stored = await this.database.value<Stored>(
      'snapshots.graph_changes($1, $2, snapshots.nodes_from($5), false, $6, $7, $3, $4)',
      [...common, toJsonb(moment.revisions), String(fromCut), String(moment.lastPlace)],
      options,
    );
    return { ...stored, firstAt: moment.firstAt, lastAt: moment.at };
  }
}

function withAction(entry: TimelineEntry, { event, isPublication, restored }: SnapshotMoment): TimelineEntry {
  const { message, origin } = entry.snapshot!;
  const eventAction = event?.split('.').at(-1) ?? '';

  let action: TimelineEntry['action'] = restored?.action ?? null;
  if (isPublication) {
    action ??= /unpublish/i.test(eventAction) ? 'unpublish' : 'publish';
  } else if (event === 'contentAction.revert') {
    action ??= 'discard';
  } else if (event === 'contentAction.rollback') {
    // A snapshot of storage format 1 does not say which it was.
    const [first] = entry.changes;
    const isRestore = first?.action === 'RESTORED' && first.type === origin?.type && first.id === origin.id;
    action ??= isRestore ? 'restore' : 'rollback';
  }

  const builtIn =
    action === 'release'
      ? `Restored ${restored?.point?.replace(':', ' ')} to ${entry.stage}`
      : BUILT_IN_MESSAGES.get(action === 'undo' ? action : eventAction);
  const onlyNamesAction =
    message === '' ||
    (action === 'undo' && message === `Undid ${restored?.point?.replace(':', ' ')}`) ||
    (action !== null && message === builtIn);
  return {
    ...entry,
    action,
    note: onlyNamesAction ? null : message,
    source: restored?.point ? pointFromText(restored.point) : null,
    properties: [...(restored?.properties ?? [])],
  };
}
