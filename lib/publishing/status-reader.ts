import { Injectable } from '@nestjs/common';
import { ContentModel, type RecordKey } from '../content/content-model.js';
import type { ContentTarget } from '../content/content-options.js';
import { Database, type ManagerOption } from '../database/database.js';
import { identifier } from '../database/quoting.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import type { Status } from './status.js';

/** `live` is published or modified. */
export type StateFilter = 'published' | 'draft' | 'modified' | 'live';

export interface StoredStatus extends Pick<Status, 'state' | 'etag' | 'publisher'> {
  is_live: boolean;
  published_at: Date | string | null;
}

export function statusOf({ state, etag, is_live, published_at, publisher }: StoredStatus): Status {
  return {
    state,
    etag,
    isLive: is_live,
    publishedAt: published_at ? new Date(published_at) : null,
    publisher,
  };
}

@Injectable()
export class StatusReader {
  constructor(
    private readonly database: Database,
    private readonly model: ContentModel,
  ) {}

  async read(keys: RecordKey[], options?: ManagerOption): Promise<Status[]> {
    const rows = await this.database.query<StoredStatus>(
      `SELECT status.*
       FROM unnest($1::integer[], $2::text[]) WITH ORDINALITY wanted(table_id, key, place),
         snapshots.status(wanted.table_id, wanted.key, $3) status
       ORDER BY wanted.place`,
      [keys.map(({ table }) => table.id), keys.map(({ key }) => key), this.database.walkLimits],
      options,
    );
    return rows.map(statusOf);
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
    const parts = table.metadata.primaryColumns.map((column) => {
      const value = `${identifier(alias)}.${identifier(column.databaseName)}`;
      // The log's keys are in UTC, whatever the session's zone.
      return database.dataSource.driver.normalizeType(column) === 'timestamp with time zone'
        ? `(CAST(${value} AT TIME ZONE 'UTC' AS text) || '+00')`
        : `CAST(${value} AS text)`;
    });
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
