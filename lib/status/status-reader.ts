import { Injectable } from '@nestjs/common';
import type { RecordKey } from '../content/content-model.js';
import type { LocaleOption } from '../content/locale-option.js';
import { Database, type ManagerOption } from '../database/database.js';
import type { Status } from './status.js';

export interface StoredStatus extends Pick<Status, 'state' | 'etag' | 'publisher'> {
  is_live: boolean;
  published_at: Date | string | null;
  unpublished_at: Date | string | null;
  schedules: (Omit<Status['schedules'][number], 'at'> & { at: string })[] | null;
}

export function statusOf(stored: StoredStatus): Status {
  const { state, etag, is_live, published_at, publisher, unpublished_at, schedules } = stored;
  return {
    state,
    etag,
    isLive: is_live,
    publishedAt: published_at ? new Date(published_at) : null,
    publisher,
    unpublishedAt: unpublished_at ? new Date(unpublished_at) : null,
    schedules: (schedules ?? []).map(({ id, action, at, batch }) => ({
      id,
      action,
      at: new Date(at),
      batch,
    })),
  };
}

@Injectable()
export class StatusReader {
  constructor(private readonly database: Database) {}

  /** With `checksLog`, it fails if the draft may have writes that the log lacks. An unpublish must not fail for that. */
  async read(
    keys: RecordKey[],
    options: ManagerOption & LocaleOption = {},
    checksLog = false,
  ): Promise<Status[]> {
    const locale = options.locale === undefined ? [] : [options.locale];
    const status = locale.length > 0 ? 'snapshots.status_in_locale' : 'snapshots.status';
    const rows = await this.database.query<StoredStatus>(
      `SELECT status.*
       FROM unnest($1::integer[], $2::text[]) WITH ORDINALITY wanted(table_id, key, place),
         ${status}(wanted.table_id, wanted.key, $3${locale.length > 0 ? ', $4' : ''}) status
       ${checksLog ? 'WHERE snapshots.require_current_log($1)' : ''}
       ORDER BY wanted.place`,
      [keys.map(({ table }) => table.id), keys.map(({ key }) => key), this.database.walkLimits, ...locale],
      options,
    );
    return rows.map(statusOf);
  }
}
