import { Injectable } from '@nestjs/common';
import { ContentModel, type RecordKey, type StoredSubject } from '../../content/content-model.js';
import { Database } from '../../database/database.js';

@Injectable()
export class ChoicePlans {
  constructor(
    private readonly database: Database,
    private readonly model: ContentModel,
  ) {}

  /** The locales in a record's graph. */
  async localesOf({ table, key }: RecordKey): Promise<string[]> {
    if (!this.model.tables.some(({ hasLocale }) => hasLocale)) return [];
    return this.database.value('snapshots.locales_in($1, $2, $3)', [table.id, key, this.database.walkLimits]);
  }
}
