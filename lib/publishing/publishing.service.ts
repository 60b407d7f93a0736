import { Injectable } from '@nestjs/common';
import type { EntityManager } from 'typeorm';
import { ContentModel } from '../content/content-model.js';
import type { ContentTarget } from '../content/content-options.js';
import { checkLocale, type LocaleOption } from '../content/locale-option.js';
import type { RecordLike } from '../content/record-ref.js';
import { Database, type ManagerOption } from '../database/database.js';
import type { Paged } from '../database/paging.js';
import type { Point } from '../database/scope.js';
import { checkKeys } from '../errors/check-keys.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { LIVE, requireDraft } from '../stages/pins.js';
import { PointResolver } from '../points/point-resolver.js';
import { type Activity, ActivityFeed } from '../status/activity-feed.js';
import { checkOptions } from './check-options.js';
import type { Change } from '../changes/plan.js';
import {
  DraftRestorer,
  ROLLBACK_OPTIONS,
  type RollbackOptions,
  type RollbackResult,
} from './draft-restorer.js';
import { ListSql, type StateFilter, type StatusField } from '../status/list-sql.js';
import { PendingList, type PendingOptions, type PendingRecord } from '../status/pending-list.js';
import { type ActionOptions, Publisher, type PublishResult } from './publisher.js';
import { StatusReader } from '../status/status-reader.js';
import { expectedEtag, type IfMatchOption, type Status } from '../status/status.js';

export interface PublishOptions extends ActionOptions, IfMatchOption, LocaleOption {
  /** Change nothing, and return the present status with the number of changes. It fails where the real call would. */
  dryRun?: boolean;
  /** Only for a publish: the graph as it was at this point, in place of the draft. */
  from?: Point;
  /** Only for a publish: records that stay as they are on live, with their links and what only they own. */
  except?: readonly RecordLike[];
  /** Only for a publish: go on even if `from` takes back something that has been published since. */
  force?: boolean;
}

export interface PublishManyOptions extends Omit<PublishOptions, 'ifMatch'> {
  /** One etag, or undefined, for each record. */
  ifMatch?: (string | undefined)[];
}

export interface FeedOptions extends ManagerOption, LocaleOption {
  /** Defaults to `'live'`. */
  from?: Point;
  /** Defaults to `'draft'`. */
  to?: Point;
}

/** Draft and live. Each method works on a record with all that it owns. */
@Injectable()
export class PublishingService {
  constructor(
    private readonly database: Database,
    private readonly model: ContentModel,
    private readonly points: PointResolver,
    private readonly publisher: Publisher,
    private readonly restorer: DraftRestorer,
    private readonly statusReader: StatusReader,
    private readonly feed: ActivityFeed,
    private readonly pendingList: PendingList,
    private readonly listSql: ListSql,
  ) {}

  /** Makes the owned graph live, all or nothing. For a deleted record, it publishes the deletion. */
  publish(records: readonly RecordLike[], options?: PublishManyOptions): Promise<PublishResult[]>;
  publish(record: RecordLike, options?: PublishOptions): Promise<PublishResult>;
  publish(
    given: RecordLike,
    options: PublishOptions | PublishManyOptions = {},
  ): Promise<PublishResult | PublishResult[]> {
    return this.change('publish', given, options);
  }

  /** Takes the record off live, with what it owns and no other live record does. The draft stays. */
  unpublish(records: readonly RecordLike[], options?: PublishManyOptions): Promise<PublishResult[]>;
  unpublish(record: RecordLike, options?: PublishOptions): Promise<PublishResult>;
  unpublish(
    given: RecordLike,
    options: PublishOptions | PublishManyOptions = {},
  ): Promise<PublishResult | PublishResult[]> {
    return this.change('unpublish', given, options);
  }

  /** Discards the pending changes: the draft becomes as live is, by new revisions. */
  async revertToLive(
    record: RecordLike,
    options: RollbackOptions & LocaleOption = {},
  ): Promise<RollbackResult> {
    checkOptions('revertToLive', options, [...ROLLBACK_OPTIONS, 'locale']);
    checkLocale(this.model, options);
    return this.restorer.restore('contentAction.revert', record, LIVE, options);
  }

  async status(record: RecordLike, options?: ManagerOption & LocaleOption): Promise<Status> {
    return (await this.statuses([record], options))[0];
  }

  /** The statuses in the order of the records, from one statement. */
  async statuses(records: readonly RecordLike[], options?: ManagerOption & LocaleOption): Promise<Status[]> {
    if (!Array.isArray(records))
      throw new SnapshotsError('INVALID_ARGUMENT', 'statuses takes an array. For one record, call status.');
    checkLocale(this.model, options);
    return this.statusReader.read(await this.model.findKeys(records, options), options);
  }

  async hasOwnedModifications(record: RecordLike, options?: ManagerOption & LocaleOption): Promise<boolean> {
    return (await this.status(record, options)).state === 'modified';
  }

  /** What `publish` would change, each record once. */
  async getPublishableObjects(
    record: RecordLike,
    options: ManagerOption & LocaleOption = {},
  ): Promise<Change[]> {
    checkLocale(this.model, options);
    return this.feed.publishable(await this.model.findKey(record, options), options);
  }

  /** Who did what to the records that differ from live, oldest first. With points, all that happened between them. */
  async getActivityFeed(record: RecordLike, options: FeedOptions = {}): Promise<Activity[]> {
    checkOptions('getActivityFeed', options, ['from', 'to', 'locale']);
    checkLocale(this.model, options);
    const key = await this.model.findKey(record, options);
    const [from, to] = [options.from ?? 'live', options.to ?? 'draft'] as const;
    return this.points.reading([from, to], options, async (within) =>
      this.feed.between(
        key,
        [await this.points.resolveForGraph(from, within), await this.points.resolveForGraph(to, within)],
        within,
      ),
    );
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
   * Runs the application's own save in a transaction, if the etag still matches. The graph's rows are
   * locked meanwhile, so `work` must write through the manager that it is given.
   */
  async guard<Result>(
    record: RecordLike,
    options: IfMatchOption & ManagerOption,
    work: (manager: EntityManager) => Promise<Result>,
  ): Promise<Result> {
    checkKeys('The second argument of guard', options, ['ifMatch', 'manager'], 'INVALID_ARGUMENT');
    requireDraft(this.database.scope, 'Saving');
    const { table, key } = await this.model.findKey(record, options);
    const parameters = [table.id, key, expectedEtag(options.ifMatch), this.database.walkLimits];
    let hasWorkBegun = false;
    const guarded = async (manager: EntityManager): Promise<Result> => {
      await this.database.value(`snapshots.guard($1, $2, $3, '{}', $4)`, parameters, { manager });
      hasWorkBegun = true;
      return work(manager);
    };
    // The application's work may have effects outside the database, so it never runs twice.
    return this.database.retrying(options, guarded, () => !hasWorkBegun);
  }

  private async change(
    kind: 'publish' | 'unpublish',
    given: RecordLike,
    options: PublishOptions | PublishManyOptions,
  ): Promise<PublishResult | PublishResult[]> {
    const ofPublish = kind === 'publish' ? ['from', 'except', 'force'] : [];
    checkOptions(kind, options, ['ifMatch', 'message', 'dryRun', 'locale', ...ofPublish]);
    checkLocale(this.model, options);
    const { from = 'draft', except = [] } = options;
    if (!Array.isArray(except))
      throw new SnapshotsError('INVALID_ARGUMENT', 'except must be an array of records.');

    const source = await this.points.resolveForGraph(from, options);
    const records = Array.isArray(given) ? (given as RecordLike[]) : [given];
    const choices = records.map((record) => ({ action: kind, record, source }));
    const results = await this.publisher.run(choices, options);
    return Array.isArray(given) ? results : results[0];
  }
}
