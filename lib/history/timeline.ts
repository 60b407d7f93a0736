import { Injectable } from '@nestjs/common';
import type { RecordKey } from '../content/content-model.js';
import { Database } from '../database/database.js';
import { CURSOR_PART, type Paged, PageRequest } from '../database/paging.js';
import type { Author } from '../database/scope.js';
import { HEAD } from '../database/sql-constants.js';
import { toJsonb } from '../database/stored-text.js';
import { type AuthorFields, authorFilter } from './history-inputs.js';
import { type Joined, joinEdits, RUN, STEP } from './joined-edits.js';
import { type Moment, MomentFinder } from './moment-finder.js';
import { MomentReader } from './moment-reader.js';
import { ownSteps, type Step } from './own-steps.js';
import type { TimelineOptions } from './record-lists.js';
import type { TimelineEntry } from './timeline-entry.js';

export interface TimelineFilters extends TimelineOptions {
  /** Only what changed live. */
  published?: boolean;
  /** The `run` of an entry. Lists the edits that it is made of. */
  run?: string;
}

/** How far one call looks for entries before it hands back a short page: moments found, and moments read. */
const SCAN = { found: 20_000, read: 1000 };
/** A larger step is no autosave, and is not worth looking at twice. */
const PROBED_REVISIONS = 100;

/** The place at which a call has given up looking, if it has. */
interface Scan {
  stoppedAt?: bigint;
}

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

    const [firstOfRun, lastOfRun] = options.run?.split('-').map(BigInt) ?? [];
    const start = after ? BigInt(after) : options.run ? lastOfRun + 1n : BigInt(HEAD);
    const isWanted = (moment: Moment): boolean => matches(moment, filters);
    const moments = downTo(firstOfRun ?? 0n, this.moments.below(record, start, options));
    const steps = joinEdits(moments, STEP, isWanted);
    const scan: Scan = {};

    const items: TimelineEntry[] = [];
    let [found, read, lastPlace] = [0, 0, 0n];
    const endPage = (): Paged<TimelineEntry> => ({ items, next: page.cursorAt([String(lastPlace)]) });

    for await (const joined of options.run ? steps : this.runsOf(record, steps, isWanted, scan, options)) {
      if (floor && joined.at < from && joined.place < BigInt(floor)) break;

      const isRun = !options.run && joined.parts.length > 1;
      const entries = isWanted(joined) ? this.entriesOf(record, joined, isRun, options) : [];
      for await (const [entry, place] of entries) {
        if (entry && items.length === page.limit) return endPage();
        if (entry) items.push(entry);
        lastPlace = place;
      }
      lastPlace = joined.place;

      const size = Math.max(1, joined.parts.length);
      found += size;
      if (isWanted(joined)) read += size;
      if (found >= SCAN.found || read >= Math.max(SCAN.read, page.limit + 1)) return endPage();
    }
    return { items, next: scan.stoppedAt ? page.cursorAt([String(scan.stoppedAt)]) : null };
  }

  private runsOf(
    record: RecordKey,
    steps: AsyncIterable<Joined>,
    isWanted: (moment: Moment) => boolean,
    scan: Scan,
    options: TimelineFilters,
  ): AsyncGenerator<Joined> {
    const isInDoubt = (step: Step): boolean =>
      isWanted(step) &&
      step.revisions.length <= PROBED_REVISIONS &&
      step.revisions.some(([table, key]) => table !== record.table.id || key !== record.key);
    const own = ownSteps(steps, isInDoubt, (asked) => this.moments.revisionsInside(record, asked, options));
    return joinEdits(withoutEmptySteps(own, scan), RUN, isWanted);
  }

  /** A run that has left nothing, as when it added a block and deleted it, is told by its steps. */
  private async *entriesOf(
    record: RecordKey,
    joined: Joined,
    isRun: boolean,
    options: TimelineFilters,
  ): AsyncGenerator<[entry: TimelineEntry | null, place: bigint]> {
    const entry = await this.reader.entryOf(record, joined, options);
    if (!isRun || joined.kind !== 'edit') yield [entry, joined.place];
    else if (entry) yield [{ ...entry, run: `${joined.place}-${joined.lastPlace}` }, joined.place];
    else
      for (const step of joined.parts) yield [await this.reader.entryOf(record, step, options), step.place];
  }
}

async function* downTo(place: bigint, moments: AsyncIterable<Moment>): AsyncGenerator<Moment> {
  for await (const moment of moments) {
    if (moment.place < place) return;
    yield moment;
  }
}

async function* withoutEmptySteps(moments: AsyncIterable<Joined>, scan: Scan): AsyncGenerator<Joined> {
  let skipped = 0;
  for await (const moment of moments) {
    if (moment.kind !== 'edit' || moment.revisions.length > 0) yield moment;
    else if (++skipped === SCAN.read) {
      scan.stoppedAt = moment.place;
      return;
    }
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
