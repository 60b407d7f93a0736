import { Injectable } from '@nestjs/common';
import type { RecordKey } from '../content/content-model.js';
import { Database, type ManagerOption } from '../database/database.js';
import type { Author } from '../database/scope.js';
import { HEAD } from '../database/sql-constants.js';
import { toJsonb } from '../database/stored-text.js';
import type { RestoreNote } from '../snapshots/restore-note.js';

interface Happened {
  /** Its place on the clock. The next moment of the timeline is found below it. */
  place: bigint;
  at: Date;
  author: Author | null;
}

export interface SnapshotMoment extends Happened {
  kind: 'snapshot';
  event: string | null;
  isPublication: boolean;
  restored: RestoreNote | null;
}

/** One author's writes that had no event. The baseline is an edit with no revisions, at place 0. */
export interface EditMoment extends Happened {
  kind: 'edit' | 'baseline';
  lastPlace: bigint;
  firstAt: Date;
  revisions: [table: number, key: string, tick: string][];
}

export type Moment = SnapshotMoment | EditMoment;

/** How many snapshots, and how many revisions of one record, a statement reads: at first, and at most. */
const AT_ONCE = { first: 50, most: 400 };
const COMMITS_AT_ONCE = 10_000;

/** Finds what happened to a record's graph, with or without an event. See moments.sql. */
@Injectable()
export class MomentFinder {
  constructor(private readonly database: Database) {}

  /**
   * The snapshots and transactions below a place, last first. A transaction may turn out to have changed nothing in
   * this graph.
   */
  async *below(record: RecordKey, place: bigint, options: ManagerOption): AsyncGenerator<Moment> {
    for (let count = AT_ONCE.first; place > 0n; count = Math.min(2 * count, AT_ONCE.most)) {
      const snapshots = await this.snapshots(record, place, count, options);
      let lowest = await this.recentPlace(
        record,
        snapshots.at(count - 1)?.place ?? 0n,
        place,
        count,
        options,
      );
      const commits = await this.commits(record, lowest, place, options);
      lowest = commits.at(COMMITS_AT_ONCE - 1)?.place ?? lowest;

      const moments = [...snapshots, ...commits].filter((moment) => moment.place >= lowest);
      yield* moments.sort((one, other) => Number(other.place - one.place));
      place = lowest;
    }
    yield* await this.baseline(record, options);
  }

  /** For each edit, those of its revisions whose record was in the graph before or after it. */
  async revisionsInside(
    { table, key }: RecordKey,
    edits: EditMoment[],
    options: ManagerOption,
  ): Promise<EditMoment['revisions'][]> {
    const asked = edits.map(({ place, lastPlace, revisions }) => [
      `${place - 1n}`,
      `${lastPlace}`,
      revisions,
    ]);
    const rows = await this.database.query<Pick<EditMoment, 'revisions'>>(
      `SELECT snapshots.revisions_inside($1, $2, edit -> 2, (edit ->> 0)::bigint, (edit ->> 1)::bigint) AS revisions
       FROM jsonb_array_elements($3) WITH ORDINALITY asked(edit, place)
       ORDER BY place`,
      [table.id, key, toJsonb(asked)],
      options,
    );
    return rows.map(({ revisions }) => revisions);
  }

  private async recentPlace(
    { table, key }: RecordKey,
    from: bigint,
    below: bigint,
    count: number,
    options: ManagerOption,
  ): Promise<bigint> {
    const parameters = [table.id, key, String(from), String(below), count];
    return BigInt(
      await this.database.value<string>(
        'snapshots.recent_place($1, $2, $3, $4, $5)::text',
        parameters,
        options,
      ),
    );
  }

  private async snapshots(
    { table, key }: RecordKey,
    below: bigint,
    count: number,
    options: ManagerOption,
  ): Promise<SnapshotMoment[]> {
    const rows = await this.database.query<Omit<SnapshotMoment, 'place'> & { id: string }>(
      // What the caller's own transaction has written has no points yet.
      `SELECT 'snapshot' AS kind, held.id::text, created_at AS at, author, event, (whole).restored,
         (whole).publication IS NOT NULL AS "isPublication"
       FROM snapshots.snapshots_holding($1, $2, $3) held
       WHERE snapshots.sealed_cut(NULL, (whole).commit_id) < ${HEAD}
       ORDER BY held.id DESC
       LIMIT $4`,
      [table.id, key, String(below), count],
      options,
    );
    return rows.map(({ id, ...moment }) => ({ ...moment, place: BigInt(id) }));
  }

  private async commits(
    { table, key }: RecordKey,
    from: bigint,
    below: bigint,
    options: ManagerOption,
  ): Promise<EditMoment[]> {
    const rows = await this.database.query<Pick<EditMoment, 'at' | 'author' | 'revisions'> & { seq: string }>(
      `SELECT place::text AS seq, committed_at AS at, author, nodes AS revisions
       FROM snapshots.eventless_commits($1, $2, $3, $4, $5)`,
      [table.id, key, String(from), String(below), COMMITS_AT_ONCE],
      options,
    );
    return rows.map(({ seq, ...edit }) => ({
      ...edit,
      kind: 'edit',
      place: BigInt(seq),
      lastPlace: BigInt(seq),
      firstAt: edit.at,
    }));
  }

  /** None if the record is newer than the module, or its baseline has been pruned. */
  private async baseline({ table, key }: RecordKey, options: ManagerOption): Promise<EditMoment[]> {
    const rows = await this.database.query<{ at: Date }>(
      `SELECT snapshots.time_of($1, 0) AS at
       FROM snapshots.revision_at($1, $2, 0) first
       WHERE first.alive AND snapshots.may_see(first.table_id, first.data)`,
      [table.id, key],
      options,
    );
    return rows.map(({ at }) => ({
      kind: 'baseline',
      place: 0n,
      lastPlace: 0n,
      at,
      firstAt: at,
      author: null,
      revisions: [],
    }));
  }
}
