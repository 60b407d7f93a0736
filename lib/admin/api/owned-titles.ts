import { Injectable } from '@nestjs/common';
import { ContentModel, type ContentTable, type RecordKey } from '../../content/content-model.js';
import { ref } from '../../content/record-ref.js';
import { Database } from '../../database/database.js';
import type { Pin } from '../../database/scope.js';
import type { AdminRecord } from '../admin.options.js';

/** Where a title was read: at a point, or among the items of a snapshot. */
export type TitlePoint = Pin | { snapshot: string };

export interface OwnedTitle {
  text: string;
  /** The owned record that it is a column of. */
  source: AdminRecord;
}

/** Finds the records that titles such as `translations.name` come from, so that `authorize` can be asked about them. */
@Injectable()
export class OwnedTitles {
  constructor(
    private readonly database: Database,
    private readonly model: ContentModel,
  ) {}

  /** The table of each entity that has such a title, by the names that its records go by. */
  get tablesByType(): Map<string, ContentTable> {
    const tables = this.model.tables.filter(({ hasOwnedTitle }) => hasOwnedTitle);
    return new Map(tables.flatMap((table) => [table.type, ...table.subtypes].map((type) => [type, table])));
  }

  /** Undefined if the record's title is a column of its own. */
  keyOf({ type, id }: AdminRecord): RecordKey | undefined {
    return this.model.find(type)?.hasOwnedTitle ? this.model.keyOf(ref(type, id)) : undefined;
  }

  /** One statement reads the text and its source, so that no edit comes between them. */
  async find({ table, key }: RecordKey, point: TitlePoint): Promise<OwnedTitle | undefined> {
    const [live, cut, snapshot] =
      'snapshot' in point ? [false, null, point.snapshot] : [point.live, point.cut, null];
    const [found] = await this.database.query<{ text: string; table_id: number; key: string } | undefined>(
      `SELECT snapshots.title_in($1, source) AS text, source.table_id, source.key
       FROM snapshots.title_source($1, $2, $3, coalesce($4, snapshots.cut_of_titles($5))) source
       WHERE source.key IS NOT NULL`,
      [table.id, key, live, cut, snapshot],
    );
    if (!found) return undefined;
    const { type } = this.model.table(found.table_id)!;
    const { id } = this.model.subject({ table: found.table_id, key: found.key, type, title: null });
    return { text: found.text, source: { type, id } };
  }
}
