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
import { checkInput, objectOf } from '../errors/check-input.js';
import { chosenColumns } from '../rollback/chosen-columns.js';
import { PointResolver } from '../points/point-resolver.js';
import { LOCALE } from '../database/call-options.js';

/** Which state of a graph to publish, and which part of it. */
export interface ChoiceOptions extends LocaleOption {
  /** The graph as it was at this point, in place of the draft. */
  from?: Point;
  /** Records that stay as they are on live, with their links and what only they own. Or only some of their fields. */
  except?: readonly (RecordLike | HeldFields)[];
  /** Only these fields of the record itself, which must be live. */
  properties?: readonly string[];
}

/** Fields of one live record that a publish holds back. */
export interface HeldFields {
  record: RecordLike;
  properties: readonly string[];
}

const PROPERTIES = z
  .array(z.string('the name of a property'), "must list at least one name in an array, as in ['title'].")
  .min(1);

/** A record and a point are checked where they are looked up. */
export const CHOICE = {
  from: z.custom<Point>(),
  except: z.array(z.unknown(), 'an array of records'),
  properties: PROPERTIES,
  ...LOCALE,
};
const HELD_FIELDS = objectOf({ record: z.unknown(), properties: PROPERTIES });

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
  columns?: string[] | null;
  fixed_values?: Record<string, string | null>;
  held_fields?: { table_id: number; key: string; columns: string[] }[] | null;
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
    const { from = 'draft', except = [], properties } = options;
    const locale = checkLocale(model, options);
    if (properties && (except.length > 0 || locale !== undefined)) {
      throw new SnapshotsError(
        'INVALID_ARGUMENT',
        'properties names all that goes live, so it cannot go with except or locale. Leave those out.',
      );
    }
    const { live, cut } = options.isForLater
      ? await points.resolveToKeep(from, 'graph', options)
      : await points.pin(from, 'graph', options);
    const keys = await model.findKeys(records, options);
    const held = await this.held(except, options);
    if (action === 'unpublish' && locale === undefined) keys.forEach(requireStaged);

    const chosen = keys.map((key): Chosen => ({
      action,
      ...nodeOf(key),
      live,
      cut,
      ...held,
      locale,
      columns: properties && chosenColumns(key.table, properties, 'published'),
    }));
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
         columns, to_jsonb(held_fields) AS held_fields, snapshots.time_of_cut(cut) AS at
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

  private async held(
    except: readonly (RecordLike | HeldFields)[],
    options: ManagerOption,
  ): Promise<Pick<Chosen, 'held' | 'held_fields'>> {
    if (except.length === 0) return {};
    const partly = except.filter(isHeldFields);
    for (const entry of partly) checkInput('An entry of except', HELD_FIELDS, entry);
    const wholly = except.filter((entry): entry is RecordLike => !isHeldFields(entry));

    const held = (await this.model.findKeys(wholly, options)).map(nodeOf);
    const keys = await this.model.findKeys(
      partly.map(({ record }) => record),
      options,
    );
    const fields = keys.map((key, index) => ({
      ...nodeOf(key),
      columns: chosenColumns(key.table, partly[index].properties, 'held back'),
    }));
    return { held: held.length > 0 ? held : undefined, held_fields: fields.length > 0 ? fields : undefined };
  }
}

function isHeldFields(entry: RecordLike | HeldFields): entry is HeldFields {
  return Object(entry).constructor === Object && 'record' in entry && 'properties' in entry;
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
