import { Injectable } from '@nestjs/common';
import { ContentModel, type ContentTable, type StoredSubject } from '../../content/content-model.js';
import type { Subject } from '../../content/record-ref.js';
import { Database } from '../../database/database.js';
import { CURSOR_PART, type Paged, type PageOptions, PageRequest } from '../../database/paging.js';
import type { PendingRecord } from '../../status/pending-list.js';
import { PendingReview } from '../../status/pending-review.js';

export interface OwnedPending extends PendingRecord {
  /** The records at the top of all that owns it. A publish of one of them takes it along. Empty in a list of one type. */
  tops: Subject[];
}

interface Row {
  subject: StoredSubject;
  state: PendingRecord['state'];
}

/** A table's place in the list, and a key in that table. */
type Position = [place: number, key: string];

/** How many records one request looks at before it hands back a short page, and how many owners it finds at once. */
const SCAN = { records: 20_000, withTops: 200 };

/**
 * Lists what is pending across the site. Most pending records are parts, which the page leaves out. So this reads far
 * ahead, as each statement takes as long as all that is pending, whatever its limit.
 */
@Injectable()
export class PendingContent {
  constructor(
    private readonly database: Database,
    private readonly model: ContentModel,
    private readonly review: PendingReview,
  ) {}

  /** Those with the fewest owners first, so that pages come before their blocks. */
  private get tables(): ContentTable[] {
    return this.model.tables
      .filter(({ metadata, active, isLink }) => metadata && active && !isLink)
      .sort((one, other) => one.ownerTables.length - other.ownerTables.length);
  }

  async page(
    options: PageOptions & { type?: string },
    passes: (record: OwnedPending) => Promise<boolean>,
  ): Promise<Paged<OwnedPending>> {
    const page = new PageRequest(options, this.database.limits, [CURSOR_PART.integer, CURSOR_PART.text]);
    let last: Position = [Number(page.after[0] ?? 0), page.after[1] ?? ''];
    this.review.request();

    const items: OwnedPending[] = [];
    let scanned = 0;
    for await (const [record, position] of this.after(last, options.type)) {
      const isListed = await passes(record);
      const isFull = isListed && items.length === page.limit;
      if (isFull || ++scanned > SCAN.records) return { items, next: page.cursorAt(last) };
      if (isListed) items.push(record);
      last = position;
    }
    return { items, next: null };
  }

  private async *after([first, key]: Position, type?: string): AsyncGenerator<[OwnedPending, Position]> {
    for (const [place, table] of this.tables.entries()) {
      if (place < first || (type !== undefined && table !== this.model.tableOf(type))) continue;
      const kinds = type === undefined ? null : this.model.subclassNames(type);
      const afterTable = place === first && key !== '' ? table.id : 0;
      const rows = await this.database.query<Row>(
        'SELECT * FROM snapshots.pending_page($1, $2, $3, $4, $5)',
        [[table.id], kinds, afterTable, key, SCAN.records + 1],
      );

      for (let start = 0; start < rows.length; start += SCAN.withTops) {
        const some = rows.slice(start, start + SCAN.withTops);
        const tops = type === undefined ? await this.topsOf(table, some) : [];
        for (const [index, { subject, state }] of some.entries()) {
          yield [{ ...this.model.subject(subject), state, tops: tops[index] ?? [] }, [place, subject.key]];
        }
      }
    }
  }

  /** A deleted record has its owners only on live. */
  private async topsOf(table: ContentTable, rows: Row[]): Promise<Subject[][]> {
    const found = await this.database.query<{ tops: StoredSubject[] }>(
      `SELECT to_jsonb(snapshots.top_owners($1, listed.key, listed.is_deleted)) AS tops
       FROM unnest($2::text[], $3::boolean[]) WITH ORDINALITY listed(key, is_deleted, place)
       ORDER BY listed.place`,
      [table.id, rows.map(({ subject }) => subject.key), rows.map(({ state }) => state === 'deleted')],
    );
    return found.map(({ tops }) => tops.map((top) => this.model.subject(top)));
  }
}
