import { Injectable } from '@nestjs/common';
import { ContentModel, type StoredSubject } from '../content/content-model.js';
import type { ContentTarget } from '../content/content-options.js';
import { checkLocale, type LocaleOption } from '../content/locale-option.js';
import type { Subject } from '../content/record-ref.js';
import { Database, type ManagerOption } from '../database/database.js';
import { CURSOR_PART, type Paged, type PageOptions, PageRequest } from '../database/paging.js';
import { PendingReview } from './pending-review.js';

export interface PendingOptions extends PageOptions, ManagerOption, LocaleOption {
  /** Only this entity, with its subclasses. */
  type?: ContentTarget;
}

export interface PendingRecord extends Subject {
  /** A `deleted` record is listed while it is still live. */
  state: 'draft' | 'modified' | 'deleted';
}

interface StoredPending {
  subject: StoredSubject & { table: number };
  state: PendingRecord['state'];
}

/** Lists the records of the whole site that a publish would change. */
@Injectable()
export class PendingList {
  constructor(
    private readonly database: Database,
    private readonly model: ContentModel,
    private readonly review: PendingReview,
  ) {}

  async read(options: PendingOptions): Promise<Paged<PendingRecord>> {
    const { type } = options;
    const page = new PageRequest(options, this.database.limits, [CURSOR_PART.integer, CURSOR_PART.text]);
    const tables = type === undefined ? this.model.tables : [this.model.tableOf(type)];
    const ids = tables.filter(({ active, isLink }) => active && !isLink).map(({ id }) => id);

    this.review.request();
    const rows = await this.database.query<StoredPending>(
      'SELECT * FROM snapshots.pending_page($1, $2, $3, $4, $5, $6, $7)',
      [
        ids,
        type === undefined ? null : this.model.subclassNames(type),
        page.after[0] ?? 0,
        page.after[1] ?? '',
        page.fetch,
        checkLocale(this.model, options) ?? null,
        this.database.walkLimits,
      ],
      options,
    );
    const { items, next } = page.cut(rows, ({ subject }) => [subject.table, subject.key]);
    return { items: items.map(({ subject, state }) => ({ ...this.model.subject(subject), state })), next };
  }
}
