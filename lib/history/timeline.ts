import { Injectable } from '@nestjs/common';
import type { RecordKey } from '../content/content-model.js';
import { Database } from '../database/database.js';
import { CURSOR_PART, type Paged, PageRequest } from '../database/paging.js';
import type { Author } from '../database/scope.js';
import { HEAD } from '../database/sql-constants.js';
import { toJsonb } from '../database/stored-text.js';
import { type AuthorFields, authorFilter } from './history-inputs.js';
import { type Moment, MomentFinder } from './moment-finder.js';
import { MomentReader } from './moment-reader.js';
import type { TimelineOptions } from './record-lists.js';
import type { TimelineEntry } from './timeline-entry.js';

export interface TimelineFilters extends TimelineOptions {
  /** Only what changed live. */
  published?: boolean;
}

/** How far one call looks for entries before it hands back a short page: moments found, and moments read. */
const SCAN = { found: 20_000, read: 1000 };

/** Pages through the moments of a record. */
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
    const { from } = options;
    const bound = '(snapshots.log_bounds($1)).first_tick';
    const floor = from && (await this.database.value<string>(bound, [toJsonb({ from })], options));

    const items: TimelineEntry[] = [];
    let [found, read, lastPlace] = [0, 0, 0n];
    for await (const moment of this.moments.below(record, BigInt(after ?? HEAD), options)) {
      if (floor && moment.at < from && moment.place < BigInt(floor)) break;
      const isWanted = matches(moment, filters);
      const entry = isWanted ? await this.reader.entryOf(record, moment, options) : null;

      const isFull = entry !== null && items.length === page.limit;
      if (isFull || ++found > SCAN.found || (isWanted && ++read > SCAN.read + page.limit)) {
        return { items, next: page.cursorAt([String(lastPlace)]) };
      }
      if (entry) items.push(entry);
      lastPlace = moment.place;
    }
    return { items, next: null };
  }
}

function hasFields(author: Author | null | undefined, wanted: AuthorFields): boolean {
  const has = (name: 'type' | 'id' | 'name'): boolean =>
    wanted[name] === undefined || wanted[name] === author?.[name];
  return (
    has('type') &&
    has('id') &&
    has('name') &&
    (!wanted.onBehalfOf || hasFields(author?.onBehalfOf, wanted.onBehalfOf))
  );
}

function matches(moment: Moment, { author, event, from, to, published }: TimelineFilters): boolean {
  const candidates = [moment.author, moment.author?.onBehalfOf];
  if (author !== undefined && !candidates.some((one) => hasFields(one, authorFilter(author)))) return false;
  if ((from && moment.at < from) || (to && moment.at > to)) return false;
  if (moment.kind !== 'snapshot') return event === undefined && !published;
  if (published && !moment.isPublication) return false;
  return event === undefined || event === moment.event || event === moment.event?.split('.')[0];
}
