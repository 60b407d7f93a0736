import { Injectable } from '@nestjs/common';
import * as z from 'zod';
import { ContentModel, type RecordKey } from '../content/content-model.js';
import { checkLocale, type LocaleOption } from '../content/locale-option.js';
import type { RecordLike } from '../content/record-ref.js';
import { Database, type ManagerOption } from '../database/database.js';
import type { Point } from '../database/scope.js';
import { HEAD } from '../database/sql-constants.js';
import { toJsonb } from '../database/stored-text.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { PointResolver } from '../points/point-resolver.js';
import { LOCALE } from '../database/call-options.js';

/** Which state of a graph to publish, and which part of it. */
export interface ChoiceOptions extends LocaleOption {
  /** The graph as it was at this point, in place of the draft. */
  from?: Point;
  /** Records that stay as they are on live, with their links and what only they own. */
  except?: readonly RecordLike[];
}

/** A record and a point are checked where they are looked up. */
export const CHOICE = {
  from: z.custom<Point>(),
  except: z.array(z.unknown(), 'an array of records'),
  ...LOCALE,
};

/** The database's type `chosen`. See changes/compare-choice.sql. */
export interface Chosen {
  action: 'publish' | 'unpublish';
  table_id: number;
  key: string;
  live: boolean;
  cut: string;
  held?: { table_id: number; key: string }[] | null;
  locale?: string | null;
  chosen_at?: string | null;
  etag?: string | null;
}

/** A publish of a record's graph as it is at a point, or an unpublish. */
export interface Choice {
  /** The record and the point as listeners are told them. */
  record: RecordLike;
  from: Point;
  chosen: Chosen;
}

interface Choosing extends ChoiceOptions, ManagerOption {
  /** The choice will be stored. */
  isForLater?: boolean;
}

interface Keeping extends Required<ManagerOption> {
  /** The transaction is the application's, so "now" means what it commits. */
  isJoined: boolean;
  /** "Now" moves on with the draft. */
  follows?: boolean;
}

/** Turns what a caller names into choices, and keeps them for batches, previews and schedules. See kept-choices.sql. */
@Injectable()
export class Choices {
  constructor(
    private readonly database: Database,
    private readonly model: ContentModel,
    private readonly points: PointResolver,
  ) {}

  async make(action: Chosen['action'], records: readonly RecordLike[], options: Choosing): Promise<Choice[]> {
    const { database, model, points } = this;
    const { from = 'draft', except = [] } = options;
    const locale = checkLocale(model, options);
    const { live, cut } = options.isForLater
      ? await points.resolveToKeep(from, 'graph', options)
      : await points.pin(from, 'graph', options);
    const keys = await model.findKeys(records, options);
    const held = except.length > 0 ? (await model.findKeys(except, options)).map(nodeOf) : undefined;
    if (action === 'unpublish' && locale === undefined) keys.forEach(requireStaged);

    const chosen = keys.map((key): Chosen => ({ action, ...nodeOf(key), live, cut, held, locale }));
    if (typeof from === 'object' && 'snapshot' in from && from.stage === undefined) {
      const parameters = [from.snapshot, toJsonb(chosen), database.walkLimits];
      await database.value('snapshots.require_stage($1, $2, $3)', parameters, options);
    }
    return records.map((record, index) => ({ record, from, chosen: chosen[index] }));
  }

  async keep(
    holder: string,
    { chosen }: Choice,
    { manager, isJoined, follows = false }: Keeping,
  ): Promise<void> {
    await this.database.value(
      'snapshots.keep_choice($1, $2, $3, $4, $5)',
      [holder, toJsonb(chosen), isJoined, follows, this.database.walkLimits],
      { manager },
    );
  }

  async of(holder: string, options: ManagerOption): Promise<Choice[]> {
    const rows = await this.database.query<Chosen & { at: Date | null }>(
      `SELECT action, table_id, key, live, cut::text, to_jsonb(held) AS held, locale, chosen_at::text,
         snapshots.time_of_cut(cut) AS at
       FROM unnest(snapshots.choices_of($1))`,
      [holder],
      options,
    );
    return rows.map(({ at, ...chosen }) => {
      const stage = chosen.live ? 'live' : 'draft';
      const from: Point = chosen.cut === HEAD ? stage : { at: at ?? new Date(0), stage, exact: chosen.cut };
      return { record: this.model.refTo(chosen.table_id, chosen.key), from, chosen };
    });
  }

  async drop(holder: string, options: ManagerOption): Promise<void> {
    await this.database.query('DELETE FROM snapshots.choice WHERE holder = $1', [holder], options);
  }
}

function nodeOf({ table, key }: RecordKey): Pick<Chosen, 'table_id' | 'key'> {
  return { table_id: table.id, key };
}

function requireStaged({ table }: RecordKey): void {
  if (table.staged) return;
  throw new SnapshotsError(
    'INVALID_ARGUMENT',
    `${table.type} has staged: false, so it is always live. Delete the record to take it off.`,
  );
}
