import { Injectable } from '@nestjs/common';
import * as z from 'zod';
import { ContentModel, type StoredSubject } from '../content/content-model.js';
import type { ContentTarget } from '../content/content-options.js';
import { checkLocale, type LocaleOption } from '../content/locale-option.js';
import type { Subject } from '../content/record-ref.js';
import { LOCALE, MANAGER, PAGING } from '../database/call-options.js';
import { Database, type ManagerOption } from '../database/database.js';
import { CURSOR_PART, type Paged, type PageOptions, PageRequest } from '../database/paging.js';
import { callback, checkInput, flag, optionsOf } from '../errors/check-input.js';
import { PendingTally } from './pending-tally.js';

export interface PendingOptions extends PageOptions, ManagerOption, LocaleOption {
  /** Only this entity, with its subclasses. */
  type?: ContentTarget;
  /**
   * Leaves out the records that a publish of an owner takes along, and lists owners first. A function is asked about
   * the owners at the top of each record. If it returns false for all, the record is listed by itself.
   */
  underOwners?: boolean | ((owner: Subject) => boolean | Promise<boolean>);
}

const OPTIONS = optionsOf({
  type: z.custom<ContentTarget>(Boolean, 'an entity, or its name'),
  ...LOCALE,
  underOwners: z.union([flag, callback], 'true, false or a function'),
  ...PAGING,
  ...MANAGER,
});

/** How many records one call looks at before it hands back a short page, and how many it finds the owners of at once. */
const SCAN = { records: 20_000, withOwners: 200 };

export interface PendingRecord extends Subject {
  /** A `deleted` record is listed while it is still live. */
  state: 'draft' | 'modified' | 'deleted';
  /** For a `draft` that has been live: when it left. Otherwise null. */
  unpublishedAt: Date | null;
}

type Position = [table: number | string, key: string];

interface StoredPending {
  subject: StoredSubject & { table: number };
  state: PendingRecord['state'];
  unpublished_at: Date | string | null;
}

/** Lists the records of the whole site that a publish would change. */
@Injectable()
export class PendingList {
  constructor(
    private readonly database: Database,
    private readonly model: ContentModel,
    private readonly tally: PendingTally,
  ) {}

  async read(options: PendingOptions): Promise<Paged<PendingRecord>> {
    checkInput('The last argument of pending', OPTIONS, options);
    const { underOwners } = options;
    const page = new PageRequest(options, this.database.limits, [CURSOR_PART.integer, CURSOR_PART.text]);
    this.tally.request();

    const items: PendingRecord[] = [];
    let last: Position = [page.after[0] ?? 0, page.after[1] ?? ''];
    // Most pending records are parts. So a second statement reads far ahead, as each takes as long as all that is
    // pending, whatever its limit.
    for (const count of [page.fetch, SCAN.records]) {
      const rows = await this.rows(last, count, options);
      for await (const [{ subject, state, unpublished_at }, owners] of this.withOwners(rows, options)) {
        const isListed = !(await isTakenAlong(owners, underOwners));
        if (isListed && items.length === page.limit) return { items, next: page.cursorAt(last) };
        const unpublishedAt = unpublished_at ? new Date(unpublished_at) : null;
        if (isListed) items.push({ ...this.model.subject(subject), state, unpublishedAt });
        last = [subject.table, subject.key];
      }
      if (rows.length < count) return { items, next: null };
    }
    return { items, next: page.cursorAt(last) };
  }

  private rows(after: Position, count: number, options: PendingOptions): Promise<StoredPending[]> {
    const { type, underOwners } = options;
    const ids = (type === undefined ? this.model.tables : [this.model.tableOf(type)])
      .filter(({ active, isLink }) => active && !isLink)
      .sort(
        (one, other) =>
          (underOwners && one.ownerTables.length - other.ownerTables.length) || one.id - other.id,
      )
      .map(({ id }) => id);
    const kinds = type === undefined ? null : this.model.subclassNames(type);
    const locale = checkLocale(this.model, options) ?? null;
    return this.database.query(
      'SELECT * FROM snapshots.pending_page($1, $2, $3, $4, $5, $6, $7)',
      [ids, kinds, ...after, count, locale, this.database.walkLimits],
      options,
    );
  }

  /** Each row with the owners at its top, if they are asked for. A deleted record has its owners only on live. */
  private async *withOwners(
    rows: StoredPending[],
    options: PendingOptions,
  ): AsyncGenerator<[StoredPending, Subject[]]> {
    for (let start = 0; start < rows.length; start += SCAN.withOwners) {
      const some = rows.slice(start, start + SCAN.withOwners);
      const found = options.underOwners
        ? await this.database.query<{ tops: StoredSubject[] }>(
            `SELECT to_jsonb(snapshots.top_owners(listed.table_id, listed.key, listed.state = 'deleted')) AS tops
             FROM unnest($1::integer[], $2::text[], $3::text[]) WITH ORDINALITY listed(table_id, key, state, place)
             ORDER BY listed.place`,
            [
              some.map((row) => row.subject.table),
              some.map((row) => row.subject.key),
              some.map((row) => row.state),
            ],
            options,
          )
        : [];
      for (const [index, row] of some.entries())
        yield [row, found[index]?.tops.map((top) => this.model.subject(top)) ?? []];
    }
  }
}

async function isTakenAlong(owners: Subject[], counts: PendingOptions['underOwners']): Promise<boolean> {
  for (const owner of owners) if (typeof counts !== 'function' || (await counts(owner))) return true;
  return false;
}
