import { Injectable } from '@nestjs/common';
import type { EntityManager } from 'typeorm';
import { ALL_ITEMS, type Plan, planOf, type StoredPlan, wholePlanOf } from '../changes/plan.js';
import { propertiesOf } from '../content/column-properties.js';
import { ContentModel } from '../content/content-model.js';
import { Database, type ManagerOption } from '../database/database.js';
import type { Pin, Point } from '../database/scope.js';
import { checkMessage, toJsonb } from '../database/stored-text.js';
import { traced } from '../database/tracing.js';
import { Dispatcher } from '../dispatch/dispatcher.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { Notifier } from '../snapshots/notifier.js';
import type { Snapshot } from '../snapshots/snapshot.entity.js';
import type { StoredStatus } from '../status/status-reader.js';
import type { Choice, Chosen } from './choices.js';
import type { ContentEvent, ContentPublishingEvent } from './publish-events.js';
import { writeContext } from '../revisions/write-context.js';
import { type OverrideOption, ReviewRule } from './review-rule.js';

/** What a door hands over: choices, a release that all of live is to match, or the id of a snapshot to undo. */
export interface LiveRequest
  extends Pick<ContentPublishingEvent, 'via' | 'values' | 'manager'>, OverrideOption {
  choices: readonly Choice[];
  release?: { pin: Pin; etag: string | null };
  undo?: string;
  batch?: string;
  message?: string;
  dryRun?: boolean;
  force?: boolean;
  allChanges?: boolean;
}

export interface LiveOutcome {
  plan: Plan;
  /** None for a dry run, and if nothing changed. */
  snapshots: Snapshot[];
  /** Of the chosen records afterwards, where their graphs need no second walk. */
  statuses?: StoredStatus[] | null;
  /** Of the publications, and of the choices that changed something, from 1. */
  tick?: string;
  places?: number[];
}

/** See show_plan and change_live in door.sql. */
interface Described extends StoredPlan {
  unchosen?: { tops: { table: number; key: string; isLeaving: boolean }[]; cut: string; at: string | null };
}
interface Shown extends Described {
  shown: { isDraftRead?: true };
}
type Written = Described & Pick<LiveOutcome, 'statuses' | 'tick' | 'places'>;

/** How often listeners are asked, if the plan keeps changing while they decide. */
const ROUNDS = 3;

/** The one door to live: it plans, checks, asks the listeners, writes and records. */
@Injectable()
export class Publisher {
  constructor(
    private readonly database: Database,
    private readonly model: ContentModel,
    private readonly dispatcher: Dispatcher,
    private readonly notifier: Notifier,
    private readonly rule: ReviewRule,
  ) {}

  /** The transaction in which a door calls `run`. That of a dry run is undone. */
  transaction<Result>(
    options: ManagerOption & { dryRun?: boolean },
    work: (manager: EntityManager) => Promise<Result>,
  ): Promise<Result> {
    return options.dryRun ? this.database.undoing(options, work) : this.database.changingLive(options, work);
  }

  async run(request: LiveRequest): Promise<LiveOutcome> {
    const { message, dryRun = false } = request;
    if (message !== undefined) checkMessage(message, this.database.limits);
    if (request.override !== undefined) checkMessage(request.override, this.database.limits, 'override');
    const action = request.release ? 'release' : request.undo ? 'undo' : kindOf(request.choices);

    return traced('publish', { action, dryRun }, async () => {
      const written = await this.askAndWrite(request);
      const snapshots = dryRun || !written.tick ? [] : await this.record(request, written);
      const plan = request.allChanges
        ? wholePlanOf(this.model, written)
        : planOf(this.model, written, this.database.limits.pageSize);
      const { statuses, tick, places } = written;
      return dryRun ? { plan, snapshots } : { plan, snapshots, statuses, tick, places };
    });
  }

  /** With nobody to ask, one statement does it all. */
  private async askAndWrite(request: LiveRequest): Promise<Written> {
    const { database, notifier } = this;
    const { via, batch, choices, release, undo, force, override, manager } = request;
    const { author } = database.scope.current;
    const target = release
      ? { live: release.pin.live, cut: release.pin.cut, etag: release.etag }
      : undo
        ? { undo }
        : { choices: choices.map(({ chosen }) => chosen) };
    const maxItems = request.allChanges ? ALL_ITEMS : database.limits.pageSize;
    const review = undo || override ? undefined : this.rule.stored;
    const stored = toJsonb({ ...target, via, batch, force, review, maxItems });
    const isHeard = notifier.hasRules('content.publishing') || notifier.hasRules('content.unpublishing');

    for (let round = 1; round <= ROUNDS; round++) {
      let plan: Shown | undefined;
      if (isHeard) {
        plan = await database.value<Shown>('snapshots.show_plan($1, $2)', [stored, database.walkLimits], {
          manager,
        });
        await this.ask(request, plan);
      }
      const write = (): Promise<Written | null> =>
        database.write(
          'snapshots.change_live($1, $2, $3, $4)',
          [stored, plan ? toJsonb(plan.shown) : null, author ? toJsonb(author) : null, database.walkLimits],
          { manager },
        );
      const written = await (override ? this.withReason(override, write) : write());
      if (written) return { ...plan, ...written };
    }
    throw new SnapshotsError(
      'CONFLICT',
      'The content kept changing while the listeners of content.publishing were deciding, so nothing was published. Try again.',
      { isTemporary: true },
    );
  }

  /** The log has the reason of an override in the context of the publications. */
  private withReason<Result>(override: string, work: () => Result): Result {
    const { scope, limits } = this.database;
    const { author, context } = scope.current;
    const own: unknown = context?.data ?? {};
    const fields = Object(own) === own && !Array.isArray(own) ? own : { context: own };
    return scope.run({ context: writeContext({ ...fields!, override }, author, limits) }, work);
  }

  private async ask(request: LiveRequest, shown: Shown): Promise<void> {
    const { via, values, override, batch = null, dryRun, manager } = request;
    const { changes, changeCount } = planOf(this.model, shown);
    const occasion = {
      changes: Object.freeze(changes),
      changeCount,
      via,
      batch,
      manager,
      ...(values && { values }),
      ...(override && { override }),
      ...(dryRun && { dryRun }),
    };

    for (const choice of this.choicesOf(request, shown)) {
      const { action } = choice.chosen;
      const source = action === 'publish' ? choice.from : null;
      await this.notifier.ask(`content.${action}ing`, {
        ...this.eventOf(choice),
        ...occasion,
        // The draft moves on, so a listener that looks there may be shown other values than the plan has.
        get source() {
          if (source === 'draft') shown.shown.isDraftRead = true;
          return source;
        },
      });
    }
  }

  /**
   * Listeners have rules for records. So a release or an undo publishes each one that it changes, and unpublishes those
   * that go. A release asks about publishing those too.
   */
  private choicesOf({ choices, release }: LiveRequest, { unchosen }: Described): readonly Choice[] {
    if (!unchosen) return choices;
    const { tops, cut, at } = unchosen;
    const from: Point = release
      ? { release: release.pin.release! }
      : { at: new Date(at ?? 0), stage: 'live', exact: cut };
    const leaving: Chosen['action'][] = release ? ['publish', 'unpublish'] : ['unpublish'];

    return tops.flatMap(({ table, key, isLeaving }) =>
      (isLeaving ? leaving : (['publish'] as const)).map((action) => ({
        record: this.model.refTo(table, key),
        from,
        chosen: { action, table_id: table, key, live: release?.pin.live ?? true, cut },
      })),
    );
  }

  /** Has the snapshot written, and the notifications sent after the commit. The log and the feed have been written. */
  private async record(request: LiveRequest, written: Written): Promise<Snapshot[]> {
    const { release, undo, message, manager } = request;
    const { tick, places } = written;
    const choices = release ? [] : this.choicesOf(request, written);
    const records = choices.map(({ record }) => record);
    const snapshots = await this.dispatcher.trigger(
      `contentAction.${release ? 'publish' : kindOf(choices)}`,
      {
        ...(records.length === 1 ? { record: records[0] } : { records }),
        ...(release && { release: release.pin.release, wholeSite: true }),
        manager,
        message,
        publication: tick,
      },
    );

    for (const choice of undo ? choices : (places ?? []).map((place) => choices[place - 1])) {
      const event = { ...this.eventOf(choice), snapshot: snapshots[0] ?? null };
      this.notifier.afterCommit(`content.${choice.chosen.action}ed`, event, { manager });
    }
    return snapshots;
  }

  private eventOf({ record, chosen: { table_id, key, locale, columns } }: Choice): ContentEvent {
    const table = this.model.table(table_id)!;
    const { type, id } = this.model.subject({ table: table_id, key, type: table.type, title: null });
    return {
      record,
      type,
      id,
      author: this.database.scope.current.author ?? null,
      ...(locale && { locale }),
      ...(columns && { properties: propertiesOf(table, columns) }),
    };
  }
}

function kindOf(choices: readonly Choice[]): Chosen['action'] {
  return choices.some(({ chosen }) => chosen.action === 'publish') ? 'publish' : 'unpublish';
}
