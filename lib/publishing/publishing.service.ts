import { Injectable } from '@nestjs/common';
import type { DeepPartial, EntityManager, ObjectLiteral } from 'typeorm';
import * as z from 'zod';
import type { AllChangesOption, Change, Plan } from '../changes/plan.js';
import { ContentModel } from '../content/content-model.js';
import type { ContentTarget } from '../content/content-options.js';
import { checkLocale, type LocaleOption } from '../content/locale-option.js';
import type { RecordLike } from '../content/record-ref.js';
import { type ActionOptions, LOCALE, MANAGER, MESSAGE, PAGING } from '../database/call-options.js';
import { Database, type ManagerOption } from '../database/database.js';
import type { Paged, PageOptions } from '../database/paging.js';
import type { Point } from '../database/scope.js';
import { callback, checkInput, flag, optionsOf } from '../errors/check-input.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { PointResolver } from '../points/point-resolver.js';
import type { Snapshot } from '../snapshots/snapshot.entity.js';
import { LIVE, refuseInPreview, requireDraft } from '../stages/pins.js';
import { type Activity, ActivityFeed } from '../status/activity-feed.js';
import { ListSql, type StateFilter, type StatusField } from '../status/list-sql.js';
import { PendingList, type PendingOptions, type PendingRecord } from '../status/pending-list.js';
import { statusOf, StatusReader } from '../status/status-reader.js';
import { draftPartOf, expectedEtag, IF_MATCH, type IfMatchOption, type Status } from '../status/status.js';
import { CHOICE, type Choice, type ChoiceOptions, Choices } from './choices.js';
import { ROLLBACK_OPTIONS, type RollbackOptions, type RollbackResult } from '../rollback/rollback-options.js';
import { fixDraft, columnValues } from './hotfix.js';
import { type LiveOutcome, Publisher } from './publisher.js';
import { checkSnapshotId } from '../points/check-point.js';
import { keepNote } from '../snapshots/restore-note.js';
import { PlanRestorer } from '../rollback/plan-restorer.js';
import { OVERRIDE, type OverrideOption } from './review-rule.js';

export interface PublishOptions extends ActionOptions, IfMatchOption, ChoiceOptions, OverrideOption {
  /** Change nothing, and return the present status with the plan. It fails where the real call would. */
  dryRun?: boolean;
  /** Only for a publish, as are `from`, `except` and `properties`: go on even if that takes back a later publish or a hotfix. */
  force?: boolean;
}

export interface PublishManyOptions extends Omit<PublishOptions, 'ifMatch'> {
  /** One etag, or undefined, for each record. */
  ifMatch?: (string | undefined)[];
}

/** The record's status afterwards, and what the whole call did. */
export interface PublishResult extends Status, Plan {
  /** Null for a dry run, and if nothing changed. */
  snapshot: Snapshot | null;
}

export interface HotfixOptions extends ActionOptions, IfMatchOption, OverrideOption {
  /** Change nothing, and return the present status with the plan. It fails where the real call would. */
  dryRun?: boolean;
}

export interface HotfixResult extends PublishResult {
  /** The properties for which the draft has kept a pending value of its own. */
  keptInDraft: string[];
}

export interface UndoPublishOptions extends ActionOptions, OverrideOption, AllChangesOption {
  /** Change nothing, and return the plan. It fails where the real call would. */
  dryRun?: boolean;
  /** Undo the rest, and list the conflicts. Without it, a conflict fails the call. */
  skipConflicts?: boolean;
}

export interface UndoPublishResult extends Plan {
  /** Null for a dry run, and if nothing changed. */
  snapshot: Snapshot | null;
}

export interface FeedOptions extends ManagerOption, LocaleOption {
  /** Defaults to `'live'`. */
  from?: Point;
  /** Defaults to `'draft'`. */
  to?: Point;
}

const CALL = { dryRun: flag, ...OVERRIDE, ...MESSAGE, ...MANAGER };
const ACTION = { ...CALL, ...LOCALE };
const ETAGS = {
  ifMatch: z.union(
    [IF_MATCH.ifMatch, z.array(IF_MATCH.ifMatch.optional())],
    'the etag from status(), as text',
  ),
};
const RECORDS = z.custom(Array.isArray, 'must be an array. For one record, call status.');
const OPTIONS = {
  publish: optionsOf({ ...ETAGS, ...ACTION, ...CHOICE, force: flag }),
  unpublish: optionsOf({ ...ETAGS, ...ACTION }),
  hotfix: optionsOf({ ...IF_MATCH, ...CALL }),
  undo: optionsOf({ skipConflicts: flag, allChanges: flag, ...CALL }),
  status: optionsOf({ ...LOCALE, ...MANAGER }),
  getActivityFeed: optionsOf({ from: CHOICE.from, to: CHOICE.from, ...LOCALE, ...PAGING, ...MANAGER }).refine(
    ({ limit, cursor }) => limit !== undefined || cursor === undefined,
    'has a cursor and no limit. Give both.',
  ),
  guard: optionsOf({ ...IF_MATCH, ...MANAGER }),
};

/** Draft and live. Each method works on a record with all that it owns. */
@Injectable()
export class PublishingService {
  constructor(
    private readonly database: Database,
    private readonly model: ContentModel,
    private readonly points: PointResolver,
    private readonly choices: Choices,
    private readonly publisher: Publisher,
    private readonly restorer: PlanRestorer,
    private readonly statusReader: StatusReader,
    private readonly feed: ActivityFeed,
    private readonly pendingList: PendingList,
    private readonly listSql: ListSql,
  ) {}

  /** Makes the owned graph live, all or nothing. For a deleted record, it publishes the deletion. */
  publish(records: readonly RecordLike[], options?: PublishManyOptions): Promise<PublishResult[]>;
  publish(record: RecordLike, options?: PublishOptions): Promise<PublishResult>;
  publish(
    given: RecordLike | readonly RecordLike[],
    options: PublishOptions | PublishManyOptions = {},
  ): Promise<PublishResult | PublishResult[]> {
    return this.change('publish', given, options);
  }

  /** Takes the record off live, with what it owns and no other live record does. The draft stays. */
  unpublish(records: readonly RecordLike[], options?: PublishManyOptions): Promise<PublishResult[]>;
  unpublish(record: RecordLike, options?: PublishOptions): Promise<PublishResult>;
  unpublish(
    given: RecordLike | readonly RecordLike[],
    options: PublishOptions | PublishManyOptions = {},
  ): Promise<PublishResult | PublishResult[]> {
    return this.change('unpublish', given, options);
  }

  /** Writes fields on live, and in the draft where that has no pending value of its own. Nothing else goes live. */
  async hotfix<Entity extends ObjectLiteral>(
    record: RecordLike<Entity>,
    values: DeepPartial<NoInfer<Entity>>,
    options: HotfixOptions = {},
  ): Promise<HotfixResult> {
    checkInput('The last argument of hotfix', OPTIONS.hotfix, options);
    requireDraft(this.database.scope, 'A hotfix');
    const key = await this.model.findKey(record, options);
    const byColumn = columnValues(key.table, values);

    return this.publisher.transaction(options, async (manager) => {
      const read = async (): Promise<Status> => (await this.statusReader.read([key], { manager }))[0];
      const before = options.dryRun ? await read() : undefined;
      const { chosen, keptInDraft } = await fixDraft(this.database, key, byColumn, { ...options, manager });
      const choices = [{ record, from: 'live' as const, chosen }];
      const outcome = await this.publisher.run({ ...options, via: 'hotfix', values, choices, manager });
      const [result] = this.resultsOf(outcome, [before ?? (await read())], manager);
      return { ...result, keptInDraft };
    });
  }

  /** Takes back a change to live, given its snapshot. What has been published since stays, and so does the draft. */
  async undo(snapshotId: string | number, options: UndoPublishOptions = {}): Promise<UndoPublishResult> {
    checkInput('The last argument of undo', OPTIONS.undo, options);
    requireDraft(this.database.scope, 'Undoing');
    const undo = checkSnapshotId(snapshotId);
    await this.points.pin({ snapshot: undo, stage: 'live' }, 'graph', options);
    const {
      dryRun,
      allChanges,
      override,
      skipConflicts: force,
      message = `Undid snapshot ${undo}`,
    } = options;

    return this.publisher.transaction(options, async (manager) => {
      const request = { undo, choices: [], dryRun, allChanges, force, override, message, manager };
      const { plan, snapshots } = await this.publisher.run({ via: 'undo', ...request });
      await keepNote(this.database, snapshots, { action: 'undo', point: `snapshot:${undo}` }, manager);
      return { ...plan, snapshot: snapshots[0] ?? null };
    });
  }

  /** Discards the pending changes: the draft becomes as live is, by new revisions. */
  async revertToLive(
    record: RecordLike,
    options: RollbackOptions & LocaleOption = {},
  ): Promise<RollbackResult> {
    checkInput('The last argument of revertToLive', ROLLBACK_OPTIONS.revertToLive, options);
    checkLocale(this.model, options);
    return this.restorer.restore('contentAction.revert', record, LIVE, options);
  }

  async status(record: RecordLike, options?: ManagerOption & LocaleOption): Promise<Status> {
    return (await this.statuses([record], options))[0];
  }

  /** The statuses in the order of the records, from one statement. */
  async statuses(
    records: readonly RecordLike[],
    options: ManagerOption & LocaleOption = {},
  ): Promise<Status[]> {
    checkInput('The last argument of status', OPTIONS.status, options);
    refuseInPreview(this.database.scope, 'A status');
    checkInput('The first argument of statuses', RECORDS, records);
    checkLocale(this.model, options);
    return this.statusReader.read(await this.model.findKeys(records, options), options, true);
  }

  async hasOwnedModifications(record: RecordLike, options?: ManagerOption & LocaleOption): Promise<boolean> {
    return (await this.status(record, options)).state === 'modified';
  }

  /** What `publish` would change, each record once. */
  async getPublishableObjects(
    record: RecordLike,
    options: ManagerOption & LocaleOption = {},
  ): Promise<Change[]> {
    checkInput('The last argument of getPublishableObjects', OPTIONS.status, options);
    checkLocale(this.model, options);
    return this.feed.publishable(await this.model.findKey(record, options), options);
  }

  /** Who did what to the records that differ from live, oldest first. With points, all that happened between them. */
  getActivityFeed(
    record: RecordLike,
    options: FeedOptions & PageOptions & { limit: number },
  ): Promise<Paged<Activity>>;
  /** Without a `limit`, the whole list. */
  getActivityFeed(record: RecordLike, options?: FeedOptions): Promise<Activity[]>;
  async getActivityFeed(
    record: RecordLike,
    options: FeedOptions & PageOptions = {},
  ): Promise<Paged<Activity> | Activity[]> {
    checkInput('The last argument of getActivityFeed', OPTIONS.getActivityFeed, options);
    checkLocale(this.model, options);
    const key = await this.model.findKey(record, options);
    const { from = 'live', to = 'draft' } = options;
    const page = await this.points.at([from, to], 'graph', options, (pins, within) =>
      this.feed.between(key, pins, within),
    );
    return options.limit === undefined ? page.items : page;
  }

  /** The records of the whole site that are `draft`, `modified`, or `deleted` and still live. */
  async pending(options: PendingOptions = {}): Promise<Paged<PendingRecord>> {
    return this.pendingList.read(options);
  }

  /** SQL for `where` or `andWhere` that keeps the rows of an alias that are in a state. */
  condition(entity: ContentTarget, alias: string, state: StateFilter): string {
    return this.listSql.condition(entity, alias, state);
  }

  /** SQL for a field of each row's status, to select, sort or filter by. It is null for a row that is not live. */
  expression(entity: ContentTarget, alias: string, field: StatusField): string {
    return this.listSql.expression(entity, alias, field);
  }

  /**
   * Runs the application's own save in a transaction, if nobody has edited the graph since the etag was read. The
   * graph's rows are locked meanwhile, so `work` must write through the manager that it is given. After its writes,
   * `newEtag` gives the etag for the next save.
   */
  async guard<Result>(
    record: RecordLike,
    options: IfMatchOption & ManagerOption,
    work: (manager: EntityManager, newEtag: () => Promise<string>) => Promise<Result>,
  ): Promise<Result> {
    checkInput('The second argument of guard', OPTIONS.guard, options);
    checkInput('The last argument of guard', callback, work);
    requireDraft(this.database.scope, 'Saving');
    const found = await this.model.findKey(record, options);
    const etag = draftPartOf(expectedEtag(options.ifMatch));
    const parameters = [found.table.id, found.key, etag, this.database.walkLimits];
    let hasWorkBegun = false;
    const guarded = async (manager: EntityManager): Promise<Result> => {
      await this.database.value(`snapshots.guard($1, $2, $3, '{}', $4)`, parameters, { manager });
      hasWorkBegun = true;
      return work(manager, async () => (await this.statusReader.read([found], { manager }))[0].etag);
    };
    // The application's work may have effects outside the database, so it never runs twice.
    return this.database.retrying(options, guarded, () => !hasWorkBegun);
  }

  private async change(
    via: 'publish' | 'unpublish',
    given: RecordLike | readonly RecordLike[],
    options: PublishOptions | PublishManyOptions,
  ): Promise<PublishResult | PublishResult[]> {
    checkInput(`The last argument of ${via}`, OPTIONS[via], options);
    requireDraft(this.database.scope, via === 'publish' ? 'Publishing' : 'Unpublishing');
    const records = (Array.isArray(given) ? given : [given]) as RecordLike[];
    const etags = etagsOf(options.ifMatch, records.length);

    const results = await this.points.reading([options.from ?? 'draft'], options, async (within) => {
      const choices = await this.choices.make(via, records, within);
      choices.forEach(({ chosen }, index) => (chosen.etag = etags[index]));
      return choices.length === 0 ? [] : this.passWithStatuses(via, choices, within);
    });
    return Array.isArray(given) ? results : results[0];
  }

  /** Each result has the record's status afterwards or, in a dry run, as it is. */
  private passWithStatuses(
    via: 'publish' | 'unpublish',
    choices: Choice[],
    options: PublishOptions | PublishManyOptions,
  ): Promise<PublishResult[]> {
    const keys = choices.map(({ chosen }) => ({
      table: this.model.table(chosen.table_id)!,
      key: chosen.key,
    }));
    return this.publisher.transaction(options, async (manager) => {
      const read = (): Promise<Status[]> => this.statusReader.read(keys, { manager, locale: options.locale });
      const before = options.dryRun ? await read() : undefined;
      const outcome = await this.publisher.run({ ...options, via, choices, manager });
      return this.resultsOf(outcome, before ?? outcome.statuses?.map(statusOf) ?? (await read()), manager);
    });
  }

  private resultsOf(outcome: LiveOutcome, statuses: Status[], manager: EntityManager): PublishResult[] {
    const { plan, snapshots, tick, places } = outcome;
    for (const { isLive, publishedAt, unpublishedAt } of (places ?? []).map((place) => statuses[place - 1])) {
      const time = isLive ? publishedAt : unpublishedAt;
      if (time) this.database.stamp(time, 'publication', tick!, { manager });
    }
    return statuses.map((status) => ({ ...status, ...plan, snapshot: snapshots[0] ?? null }));
  }
}

function etagsOf(ifMatch: string | (string | undefined)[] | undefined, count: number): (string | null)[] {
  const given = ifMatch === undefined ? Array<undefined>(count).fill(undefined) : [ifMatch].flat();
  if (given.length === count) return given.map(expectedEtag);
  throw new SnapshotsError(
    'INVALID_ARGUMENT',
    `ifMatch has ${given.length} etags for ${count} records. Give one for each.`,
  );
}
