import { Inject, Injectable } from '@nestjs/common';
import { Database, type ManagerOption } from '../database/database.js';
import { CURSOR_PART, type Paged, type PageOptions, PageRequest } from '../database/paging.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { parseNumber } from './release-number.js';
import type { Release } from './release.js';

export interface ReleaseFilter extends ManagerOption {
  /** Only those that have been released. */
  released?: boolean;
  /** Only those that pin this. */
  from?: 'live' | 'draft';
}

export const RELEASE_COLUMNS = `r.id, r.number, r.message, CASE WHEN r.live THEN 'live' ELSE 'draft' END AS "from", r.copied,
  r.metadata, r.author, r.created_at AS "createdAt", r.released_at AS "releasedAt"`;

/** Finds releases. Extend it and provide your class in its place, to hide releases or to give them aliases. */
@Injectable()
export class ReleaseRepository {
  @Inject(Database)
  private readonly snapshotDatabase!: Database;

  /** Gets the number as the caller gave it. */
  async byNumber(number: string, options: ManagerOption = {}): Promise<Release | null> {
    const sql = `SELECT ${RELEASE_COLUMNS} FROM snapshots.release_view r WHERE r.precedence = $1`;
    const [release] = await this.snapshotDatabase.query<Release>(
      sql,
      [parseNumber(number).precedence],
      options,
    );
    return release ?? null;
  }

  /** The one with the highest number. */
  async latest(filter: ReleaseFilter = {}): Promise<Release | null> {
    return (await this.list({ ...filter, limit: 1 })).items[0] ?? null;
  }

  /** Highest number first. */
  async list(options: ReleaseFilter & PageOptions = {}): Promise<Paged<Release>> {
    if (![undefined, 'live', 'draft'].includes(options.from)) {
      throw new SnapshotsError(
        'INVALID_ARGUMENT',
        `from must be live or draft, not ${String(options.from)}.`,
      );
    }
    const page = new PageRequest(options, this.snapshotDatabase.limits, [CURSOR_PART.text]);
    const rows = await this.snapshotDatabase.query<Release>(
      `SELECT ${RELEASE_COLUMNS} FROM snapshots.release_view r
       WHERE ($1::text IS NULL OR r.precedence < $1) AND (NOT $2 OR r.released_at IS NOT NULL)
         AND ($3::boolean IS NULL OR r.live = $3)
       ORDER BY r.precedence DESC LIMIT $4`,
      [...page.after, options.released === true, options.from ? options.from === 'live' : null, page.fetch],
      options,
    );
    return page.cut(rows, ({ number }) => [parseNumber(number).precedence]);
  }
}
