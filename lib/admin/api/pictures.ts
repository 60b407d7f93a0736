import { Injectable, Logger } from '@nestjs/common';
import { ContentModel } from '../../content/content-model.js';
import { type Point, RecordService, ref } from '../../index.js';
import type { AdminRecord } from '../admin.options.js';
import { safeUrl } from './safe-url.js';
import { Vocabulary } from './vocabulary.js';

/** Asks the option `thumbnails` for the pictures of records. */
@Injectable()
export class Pictures {
  private readonly logger = new Logger('SnapshotsAdmin');

  constructor(
    private readonly model: ContentModel,
    private readonly records: RecordService,
    private readonly vocabulary: Vocabulary,
  ) {}

  /** For each record, its picture at the point. One that was not there has its latest picture. */
  async of(records: readonly AdminRecord[], point: Point): Promise<(string | undefined)[]> {
    const pictured = records.filter(
      ({ type }) => this.vocabulary.thumbnails.has(type) && this.model.find(type),
    );
    if (pictured.length === 0) return [];

    const found = await this.records.describe(
      pictured.map(({ type, id }) => ref(type, id)),
      { point, data: true },
    );
    const urls = new Map(
      pictured.map((record, index) => [
        record,
        found[index]?.data && this.urlOf(record.type, found[index].data),
      ]),
    );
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
