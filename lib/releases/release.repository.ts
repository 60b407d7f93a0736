import { Inject, Injectable } from '@nestjs/common';
import * as z from 'zod';
import { MANAGER, ONLY_MANAGER, PAGING } from '../database/call-options.js';
import { Database, type ManagerOption } from '../database/database.js';
import { CURSOR_PART, type Paged, type PageOptions, PageRequest } from '../database/paging.js';
import { checkInput, flag, optionsOf } from '../errors/check-input.js';
import { parseNumber } from './release-number.js';
import type { Release } from './release.js';

export interface ReleaseFilter extends ManagerOption {
  /** Only those that have been released. */
  released?: boolean;
  /** Only those that pin this. */
  from?: 'live' | 'draft';
}

/** The fields of a `Release`, from a row called `release`. */
export const RELEASE_COLUMNS = `
  release.id,
  release.number,
  release.message,
  CASE WHEN release.live THEN 'live' ELSE 'draft' END AS "from",
  release.copied,
  release.metadata,
  release.author,
  coalesce(CASE WHEN release.cut IS NULL THEN snapshots.release_time(release.id) END, release.created_at) AS "createdAt",
  release.released_at AS "releasedAt"`;

const LATEST = optionsOf({ released: flag, from: z.enum(['live', 'draft'], 'live or draft'), ...MANAGER });
const LIST = optionsOf({ ...LATEST.shape, ...PAGING });

/** Finds releases. Extend it and provide your class in its place, to hide releases or to give them aliases. */
@Injectable()
export class ReleaseRepository {
  @Inject(Database)
  private readonly snapshotDatabase!: Database;

  /** Gets the number as the caller gave it. */
  async byNumber(number: string, options: ManagerOption = {}): Promise<Release | null> {
    checkInput('The last argument of byNumber', ONLY_MANAGER, options);
    const [release] = await this.snapshotDatabase.query<Release>(
      `SELECT ${RELEASE_COLUMNS}
       FROM snapshots.release_view release
       WHERE release.precedence = $1`,
      [parseNumber(number).precedence],
      options,
    );
    return release ?? null;
  }

  /** The one with the highest number. */
  async latest(filter: ReleaseFilter = {}): Promise<Release | null> {
    checkInput('The argument of latest', LATEST, filter);
    return (await this.list({ ...filter, limit: 1 })).items[0] ?? null;
  }

  /** Highest number first. */
  async list(options: ReleaseFilter & PageOptions = {}): Promise<Paged<Release>> {
    checkInput('The argument of list', LIST, options);
    const page = new PageRequest(options, this.snapshotDatabase.limits, [CURSOR_PART.text]);
    const rows = await this.snapshotDatabase.query<Release>(
      `SELECT ${RELEASE_COLUMNS}
       FROM snapshots.release_view release
       WHERE ($1::text IS NULL OR release.precedence < $1)
         AND (NOT $2 OR release.released_at IS NOT NULL)
         AND ($3::boolean IS NULL OR release.live = $3)
       ORDER BY release.precedence DESC
       LIMIT $4`,
      [...page.after, options.released === true, options.from ? options.from === 'live' : null, page.fetch],
      options,
    );
    return page.cut(rows, ({ number }) => [parseNumber(number).precedence]);
  }
}
