import { Injectable } from '@nestjs/common';
import { ContentModel, type RecordKey } from '../content/content-model.js';
import type { ContentTarget } from '../content/content-options.js';
import { Database, type ManagerOption } from '../database/database.js';
import { identifier } from '../database/quoting.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import type { Status } from './status.js';

/** `live` is published or modified. */
export type StateFilter = 'published' | 'draft' | 'modified' | 'live';

@Injectable()
export class StatusReader {
  constructor(
    private readonly database: Database,
    private readonly model: ContentModel,
  ) {}

  read(keys: RecordKey[], options?: ManagerOption): Promise<Status[]> {
    return this.database.query<Status>(
      `SELECT s.state, s.etag, s.is_live AS "isLive", s.published_at AS "publishedAt", s.publisher
       FROM unnest($1::integer[], $2::text[]) WITH ORDINALITY r(table_id, key, place),
         snapshots.status(r.table_id, r.key, $3) s
       ORDER BY r.place`,
      [keys.map(({ table }) => table.id), keys.map(({ key }) => key), this.database.walkLimits],
      options,
    );
  }

  /** It holds no colon, which TypeORM could take for a parameter. */
  condition(entity: ContentTarget, alias: string, state: StateFilter): string {
    const { database } = this;
    const table = this.model.tableOf(entity);
    if (!['published', 'draft', 'modified', 'live'].includes(state) || !table.metadata) {
      throw new SnapshotsError(
        'INVALID_ARGUMENT',
        `state must be published, draft, modified or live, not ${String(state)}.`,
      );
    }
    const parts = table.metadata.primaryColumns.map(
      (column) => `CAST(${identifier(alias)}.${identifier(column.databaseName)} AS text)`,
    );
    const key = `${parts.length === 1 ? parts[0] : `CAST(jsonb_build_array(${parts.join(', ')}) AS text)`} COLLATE "C"`;
    const live = `${database.sql('snapshots_live.')}${identifier(table.copyName)}`;
    const isLive = table.staged
      ? `EXISTS (SELECT FROM ${live} AS "$live" WHERE "$live"."$key" = ${key})`
      : 'true';
    if (state === 'live') return isLive;
    if (state === 'draft') return `NOT ${isLive}`;
    return `((${database.sql('snapshots.status')}(${table.id}, ${key}, '${database.walkLimits}')).state = '${state}')`;
  }
}
