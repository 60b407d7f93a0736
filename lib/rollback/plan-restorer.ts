import { Injectable } from '@nestjs/common';
import type { EntityManager } from 'typeorm';
import { ALL_ITEMS, type AllChangesOption, planOf, type StoredPlan, wholePlanOf } from '../changes/plan.js';
import { ContentModel, type RecordKey } from '../content/content-model.js';
import type { RecordLike, Subject } from '../content/record-ref.js';
import { Database } from '../database/database.js';
import type { Pin } from '../database/scope.js';
import { checkMessage, toJsonb } from '../database/stored-text.js';
import { traced } from '../database/tracing.js';
import { Dispatcher } from '../dispatch/dispatcher.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { Notifier } from '../snapshots/notifier.js';
import type { Snapshot } from '../snapshots/snapshot.entity.js';
import { requireDraft } from '../stages/pins.js';
import type { RestoreRequest, RollbackOptions, RollbackResult } from './rollback-options.js';
import { StatusReader } from '../status/status-reader.js';
import { expectedEtag } from '../status/status.js';
import { chosenColumns } from './chosen-columns.js';
import { looseRelations } from './loose-relations.js';
import type { RestoreTarget } from './restore-events.js';
import { pointToText } from '../points/point-text.js';
import { keepNote } from '../snapshots/restore-note.js';

interface WrittenPlan extends StoredPlan {
  reachesLive?: boolean;
  warnings?: string[];
  /** Of an undo or a restore: the tick after which it wrote. */
  since?: string;
}

interface RestoreWork {
  /** Then it takes the lock on live, shared. */
  readsLive?: boolean;
  etag?(manager: EntityManager): Promise<string>;
  /** Writes the draft, and describes the first `maxItems` changes. */
  write(manager: EntityManager, maxItems: number): Promise<WrittenPlan>;
  /** Triggers the event whose handler writes the snapshot. */
  record(manager: EntityManager, since?: string): Promise<Snapshot[]>;
}

/** Has the database plan a rollback and write that plan to the draft. */
@Injectable()
export class PlanRestorer {
  constructor(
    private readonly database: Database,
    private readonly model: ContentModel,
    private readonly dispatcher: Dispatcher,
    private readonly notifier: Notifier,
    private readonly statuses: StatusReader,
  ) {}

  async restore(
    event: 'contentAction.rollback' | 'contentAction.revert',
    record: RecordLike,
    pin: Pin,
    options: RestoreRequest,
  ): Promise<RollbackResult> {
    const { database } = this;
    const { dryRun = false, message, locale, properties } = options;
    const { table, key, type, id } = await this.restorable(record, options);
    const action = event === 'contentAction.revert' ? 'discard' : 'rollback';
    const etag = expectedEtag(options.ifMatch);
    const columns = properties === undefined ? undefined : chosenColumns(table, properties);

    return this.run({ action, record, type, id, release: pin.release ?? null }, options, {
      readsLive: action === 'discard',
      etag: async (manager) => (await this.statuses.read([{ table, key }], { manager, locale }))[0].etag,
      write: (manager, maxItems) => {
        const request = toJsonb({ dryRun, maxItems, locale, columns });
        return database.write(
          'snapshots.run_rollback($1, $2, $3, $4, $5, $6, $7)',
          [table.id, key, pin.live, pin.cut, etag, request, database.walkLimits],
          { manager },
        );
      },
      record: async (manager) => {
        const snapshots = await this.dispatcher.trigger(event, { record, manager, message });
        const source = pin.release ? { release: pin.release } : options.point;
        const point = (source && pointToText(source)) ?? undefined;
        await keepNote(database, snapshots, { action, point, properties }, manager);
        return snapshots;
      },
    });
  }

  async undelete(record: RecordLike, options: RollbackOptions): Promise<RollbackResult> {
    const { database } = this;
    const { dryRun = false, message } = options;
    const { table, key, type, id } = await this.restorable(record, options);
    const etag = expectedEtag(options.ifMatch);
    const relations = looseRelations(database.dataSource);
    // A record that never was is refused before any listener hears of it.
    await database.value('(snapshots.require($1, $2)).alive', [table.id, key], options);

    return this.run({ action: 'restore', record, type, id, release: null }, options, {
      etag: async (manager) => (await this.statuses.read([{ table, key }], { manager }))[0].etag,
      write: (manager, maxItems) =>
        database.write(
          'snapshots.run_undelete($1, $2, $3, $4, $5)',
          [table.id, key, etag, toJsonb({ dryRun, maxItems, relations }), database.walkLimits],
          { manager },
        ),
      record: async (manager, since) => {
        const payload = { record, writtenSince: since, manager, message };
        const snapshots = await this.dispatcher.trigger('contentAction.rollback', payload);
        await keepNote(database, snapshots, { action: 'restore', since }, manager);
        return snapshots;
      },
    });
  }

  private async restorable(record: RecordLike, options: RollbackOptions): Promise<RecordKey & Subject> {
    requireDraft(this.database.scope, 'Rolling back');
    const { table, key } = await this.model.findKey(record, options);
    if (!table.metadata) {
      throw new SnapshotsError(
        'NOT_VERSIONED',
        `${table.type} is no longer a versioned entity. Its history can be read, but not restored.`,
      );
    }
    if (options.message !== undefined) checkMessage(options.message, this.database.limits);
    return { table, key, ...this.model.subject({ table: table.id, key, type: table.type, title: null }) };
  }

  /** Does the work in one transaction, between `content.restoring` and `content.restored`. */
  async run(
    target: RestoreTarget,
    options: RollbackOptions & AllChangesOption,
    work: RestoreWork,
  ): Promise<RollbackResult> {
    const { database, notifier } = this;
    const { dryRun = false, allChanges } = options;
    const event = { ...target, author: database.scope.current.author ?? null };

    const transaction = work.readsLive ? 'changingLive' : 'retrying';
    const write = async (manager: EntityManager): Promise<RollbackResult> => {
      await notifier.ask('content.restoring', { ...event, dryRun, manager });
      // A listener that refreshes an index needs every change. The caller gets one page of them.
      const isHeard = !dryRun && notifier.hasListeners('content.restored');
      const plan = await work.write(manager, isHeard || allChanges ? ALL_ITEMS : database.limits.pageSize);
      for (const warning of plan.warnings ?? []) database.warnings.once(warning);
      if (dryRun || plan.changeCount === 0) return this.result(plan, null, allChanges);

      const [snapshot = null] = await work.record(manager, plan.since);
      const result = this.result(plan, snapshot, allChanges);
      if (isHeard) {
        const changes = plan.changes.map((change) => ({
          ...this.model.subject(change),
          action: change.action,
          owner: change.owner ? this.model.subject(change.owner) : null,
        }));
        const { otherOwners } = result;
        notifier.afterCommit('content.restored', { ...event, changes, otherOwners, snapshot }, { manager });
      }
      return result;
    };
    const writeWithEtag = async (manager: EntityManager): Promise<RollbackResult> => {
      const result = await write(manager);
      if (!work.etag || options.ifMatch === undefined) return result;
      // Read while the rows are still locked, the etag cannot take in someone else's later edit.
      return { ...result, etag: await work.etag(manager) };
    };
    const context = { action: target.action, dryRun };
    return traced('rollback', context, () => database[transaction](options, writeWithEtag));
  }

  private result(
    { reachesLive, ...plan }: WrittenPlan,
    snapshot: Snapshot | null,
    allChanges = false,
  ): RollbackResult {
    const shown = allChanges
      ? wholePlanOf(this.model, plan)
      : planOf(this.model, plan, this.database.limits.pageSize);
    return { ...shown, ...(reachesLive && { reachesLive }), snapshot };
  }
}
