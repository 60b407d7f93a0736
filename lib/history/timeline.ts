import { Injectable } from '@nestjs/common';
import type { RecordKey } from '../content/content-model.js';
import { Database, type ManagerOption } from '../database/database.js';
import { CURSOR_PART, type Paged, PageRequest } from '../database/paging.js';
import type { Author } from '../database/scope.js';
import { toJsonb } from '../database/stored-text.js';
import { pointNamed } from '../points/point-names.js';
import { ConfiguredMessages } from '../snapshots/snapshot-messages.js';
import { authorFilter } from './history-inputs.js';
import { type Moment, MomentFinder, type SnapshotMoment } from './moment-finder.js';
import { type MomentEffect, MomentReader } from './moment-reader.js';
import type { TimelineOptions } from './record-lists.js';
import type { TimelineEntry } from './timeline-entry.js';

export interface TimelineFilters extends TimelineOptions {
  /** Only what changed live. */
  published?: boolean;
}

type Deed = Pick<TimelineEntry, 'action' | 'stage' | 'note' | 'source' | 'properties'>;

/** How far one call looks for entries before it hands back a short page: moments found, and moments read. */
const SCAN = { found: 20_000, read: 1000 };

const BUILT_IN_MESSAGES = new ConfiguredMessages();

/** Pages through the moments of a record, and says what each was. */
@Injectable()
export class Timeline {
  constructor(
    private readonly database: Database,
    private readonly moments: MomentFinder,
    private readonly reader: MomentReader,
  ) {}

  async read(record: RecordKey, options: TimelineFilters): Promise<Paged<TimelineEntry>> {
    const page = new PageRequest(options, this.database.limits, [CURSOR_PART.bigint]);
    const [after] = page.after;
    // Every change to an entity that has no draft is a change to live.
    const filters = { ...options, published: options.published && record.table.staged };

    // A snapshot has its place from before its commit. Below this one, all were committed before `from`.
    const floor = await this.firstPlace(options);

    const items: TimelineEntry[] = [];
    let [found, read, lastPlace] = [0, 0, 0n];
    for await (const moment of this.moments.below(
      record,
      after === null ? undefined : BigInt(after),
      options,
    )) {
      if (filters.from && moment.at < filters.from && moment.place < floor) break;
      const isWanted = matches(moment, filters);
      const entry = isWanted ? await this.entryOf(record, moment, options) : null;

      const isFull = entry !== null && items.length === page.limit;
      if (isFull || ++found > SCAN.found || (isWanted && ++read > SCAN.read + page.limit)) {
        return { items, next: page.cursorAt([String(lastPlace)]) };
      }
      if (entry) items.push(entry);
      lastPlace = moment.place;
    }
    return { items, next: null };
  }

  private async firstPlace({ from, manager }: TimelineFilters): Promise<bigint> {
    if (!from) return 0n;
    const sql = '(snapshots.log_bounds($1)).first_tick';
    return BigInt(await this.database.value<string>(sql, [toJsonb({ from })], { manager }));
  }

  /** Null for an edit of which this record shows nothing, and for a snapshot that has just been removed. */
  private async entryOf(
    record: RecordKey,
    moment: Moment,
    options: ManagerOption,
  ): Promise<TimelineEntry | null> {
    const effect = await this.reader.effectOf(record, moment, options);
    const entry = { kind: moment.kind, author: moment.author, createdAt: moment.at, ...effect };
    if (moment.kind === 'snapshot') return effect.snapshot && { ...entry, ...deedOf(moment, effect) };
    if (moment.kind === 'edit' && effect.changes.length + effect.reordered === 0) return null;
    return { ...entry, action: null, stage: 'draft', note: null, source: null, properties: [] };
  }
}

function matches(moment: Moment, { author, event, from, to, published }: TimelineFilters): boolean {
  const fields = Object.entries(author === undefined ? {} : authorFilter(author)) as [
    keyof Author,
    unknown,
  ][];
  if (fields.some(([name, value]) => value !== undefined && moment.author?.[name] !== value)) return false;
  if ((from && moment.at < from) || (to && moment.at > to)) return false;
  if (moment.kind !== 'snapshot') return event === undefined && !published;
  if (published && !moment.isPublication) return false;
  return event === undefined || event === moment.event || event === moment.event?.split('.')[0];
}

function deedOf(
  { event, isPublication, restored }: SnapshotMoment,
  { snapshot, changes }: MomentEffect,
): Deed {
  const { message, origin } = snapshot!;
  const stage = isPublication ? 'live' : 'draft';
  const eventAction = event?.split('.').at(-1) ?? '';

  let action: Deed['action'] = restored?.action ?? null;
  if (isPublication) {
    action ??= /unpublish/i.test(eventAction) ? 'unpublish' : 'publish';
  } else if (event === 'contentAction.revert') {
    action ??= 'discard';
  } else if (event === 'contentAction.rollback') {
    // A snapshot of storage format 1 does not say which it was.
    const [first] = changes;
    const isRestore = first?.action === 'RESTORED' && first.type === origin?.type && first.id === origin.id;
    action ??= isRestore ? 'restore' : 'rollback';
  }

  const builtIn =
    action === 'release'
      ? `Restored ${restored?.point?.replace(':', ' ')} to ${stage}`
      : BUILT_IN_MESSAGES.get(eventAction);
  const onlyNamesAction = message === '' || (action !== null && message === builtIn);
  return {
    action,
    stage,
    note: onlyNamesAction ? null : message,
    source: restored?.point ? pointNamed(restored.point) : null,
    properties: [...(restored?.properties ?? [])],
  };
}
