import { Injectable, Logger } from '@nestjs/common';
import { ContentModel } from '../../content/content-model.js';
import { ref } from '../../content/record-ref.js';
import { Database } from '../../database/database.js';
import type { Pin } from '../../database/scope.js';
import { RevisionLoader } from '../../revisions/revision-loader.js';
import type { AdminRecord } from '../admin.options.js';
import { safeUrl } from './safe-url.js';
import { Vocabulary } from './vocabulary.js';

/** Asks the option `thumbnails` for the pictures of records. */
@Injectable()
export class Pictures {
  private readonly logger = new Logger('SnapshotsAdmin');

  constructor(
    private readonly database: Database,
    private readonly model: ContentModel,
    private readonly loader: RevisionLoader,
    private readonly vocabulary: Vocabulary,
  ) {}

  /** For each record, its picture at the point. One that was not there has its latest picture. */
  async of(records: readonly AdminRecord[], { live, cut }: Pin): Promise<(string | undefined)[]> {
    const pictured = records.filter(
      ({ type }) => this.vocabulary.thumbnails.has(type) && this.model.find(type),
    );
    if (pictured.length === 0) return [];

    const keys = pictured.map(({ type, id }) => this.model.keyOf(ref(type, id)));
    const revisions = await this.database.query<{ table: number; key: string; tick: string; place: number }>(
      `SELECT head.table_id AS table, head.key, coalesce(at_point.tick, head.tick)::text AS tick, wanted.place::integer
       FROM unnest($1::integer[], $2::text[]) WITH ORDINALITY wanted(table_id, key, place)
       CROSS JOIN LATERAL snapshots.head(wanted.table_id, wanted.key) head
       LEFT JOIN LATERAL snapshots.state(wanted.table_id, wanted.key, $3, $4) at_point ON true
       WHERE snapshots.may_see(head.table_id, coalesce(at_point.data, head.data))`,
      [keys.map(({ table }) => table.id), keys.map(({ key }) => key), live, cut],
    );
    const entities = await this.loader.entities(revisions, {});

    const urls = new Map<AdminRecord, string | undefined>();
    for (const [index, { place }] of revisions.entries()) {
      const record = pictured[place - 1];
      urls.set(record, this.urlOf(record.type, entities[index]));
    }
    return records.map((record) => urls.get(record));
  }

  /** An old state may lack what the function expects. That must not take the history from the editor. */
  private urlOf(type: string, entity: object): string | undefined {
    try {
      const url = this.vocabulary.thumbnails.get(type)!(entity as never);
      return url?.startsWith('data:image/') ? url : (safeUrl(url || null) ?? undefined);
    } catch (error) {
      this.logger.warn(`thumbnails["${type}"] failed, so a record has no picture: ${String(error)}`);
      return undefined;
    }
  }
}
