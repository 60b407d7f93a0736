import { Injectable } from '@nestjs/common';
import type { RecordKey } from '../content/content-model.js';
import { Database, type ManagerOption } from '../database/database.js';
import type { Status } from './status.js';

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
  constructor(private readonly database: Database) {}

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
}
