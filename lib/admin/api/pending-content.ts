import { Injectable } from '@nestjs/common';
import { ContentModel, type StoredSubject } from '../../content/content-model.js';
import { ref, type Subject } from '../../content/record-ref.js';
import { Database } from '../../database/database.js';
import { CURSOR_PART, type Paged, type PageOptions, PageRequest } from '../../database/paging.js';
import type { PendingRecord } from '../../publishing/pending-list.js';
import { PublishingService } from '../../publishing/publishing.service.js';

export interface OwnedPending extends PendingRecord {
  /** The records at the top of all that owns it. A publish of one of them takes it along. */
  tops: Subject[];
}

/** Lists what is pending across the site, entity by entity. */
@Injectable()
export class PendingContent {
  /** The versioned entities, those with the fewest owners first, so that pages come before their blocks. */
  private readonly types: string[];

  constructor(
    private readonly database: Database,
    private readonly model: ContentModel,
    private readonly publishing: PublishingService,
  ) {
    this.types = model.tables
      .filter(({ metadata, active, isLink }) => metadata && active && !isLink)
      .sort((one, other) => one.ownerTables.length - other.ownerTables.length)
      .map(({ type }) => type);
  }

  /** The records of one entity. They have no `tops`, as none is listed in their place. */
  async ofType(type: string, options: PageOptions): Promise<Paged<OwnedPending>> {
    const { items, next } = await this.publishing.pending({ ...options, type });
    return { items: items.map((record) => ({ ...record, tops: [] })), next };
  }

  /** The cursor holds the place of an entity in the list, and the cursor within that entity. */
  async ofSite(options: PageOptions): Promise<Paged<OwnedPending>> {
    const page = new PageRequest(options, this.database.limits, [CURSOR_PART.integer, CURSOR_PART.text]);
    const records: PendingRecord[] = [];
    let place = Number(page.after[0] ?? 0);
    let cursor = page.after[1] || null;
    while (place < this.types.length && records.length < page.limit) {
      const limit = page.limit - records.length;
      const { items, next } = await this.publishing.pending({ type: this.types[place], limit, cursor });
      records.push(...items);
      cursor = next;
      if (next === null) place++;
    }
    const next = place < this.types.length ? page.cursorAt([place, cursor ?? '']) : null;
    return { items: await this.withTops(records), next };
  }

  /** A deleted record has its owners only on live. */
  private async withTops(records: PendingRecord[]): Promise<OwnedPending[]> {
    const keys = records.map(({ type, id }) => this.model.keyOf(ref(type, id)));
    const rows = await this.database.query<{ tops: StoredSubject[] }>(
      `SELECT to_jsonb(snapshots.top_owners(listed.table_id, listed.key, listed.is_deleted)) AS tops
       FROM unnest($1::integer[], $2::text[], $3::boolean[]) WITH ORDINALITY listed(table_id, key, is_deleted, place)
       ORDER BY listed.place`,
      [
        keys.map(({ table }) => table.id),
        keys.map(({ key }) => key),
        records.map(({ state }) => state === 'deleted'),
      ],
    );
    return records.map((record, index) => ({
      ...record,
      tops: rows[index].tops.map((top) => this.model.subject(top)),
    }));
  }
}
