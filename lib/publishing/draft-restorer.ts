import { Injectable } from '@nestjs/common';
import { ContentModel, type StoredSubject } from '../content/content-model.js';
import type { RecordLike, Subject } from '../content/record-ref.js';
import { Database } from '../database/database.js';
import type { Pin } from '../database/scope.js';
import { checkMessage } from '../database/stored-text.js';
import { Dispatcher } from '../dispatch/dispatcher.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import type { Action } from '../revisions/action.js';
import type { Snapshot } from '../snapshots/snapshot.entity.js';
import { requireDraft } from '../stages/pins.js';
import type { ActionOptions } from './publisher.js';
import { expectedEtag, type IfMatchOption } from './status.js';

export interface RollbackOptions extends ActionOptions, IfMatchOption {
  /** Write nothing, and return what would change. It fails where the real call would. */
  dryRun?: boolean;
}

export const ROLLBACK_OPTIONS = ['ifMatch', 'message', 'dryRun'];

/** A record, and what happens to it. For a link, the record is its target. */
export interface Change extends Subject {
  action: Action;
}

export interface RollbackResult {
  /** The first `limits.pageSize` changes. */
  changes: Change[];
  changeCount: number;
  /** The owners outside this graph, at every level, of the shared and moved records that change. */
  otherOwners: Subject[];
  /** Null for a dry run, and if nothing changed. */
  snapshot: Snapshot | null;
}

export interface StoredPlan {
  changes: (StoredSubject & { action: Action })[];
  changeCount: number;
  otherOwners?: StoredSubject[];
}

/** Writes a record's graph at a point back to the draft, and triggers the event. */
@Injectable()
export class DraftRestorer {
  constructor(
    private readonly database: Database,
    private readonly model: ContentModel,
    private readonly dispatcher: Dispatcher,
  ) {}

  async restore(
    event: 'contentAction.rollback' | 'contentAction.revert',
    record: RecordLike,
    pin: Pin,
    options: RollbackOptions & { undelete?: boolean },
  ): Promise<RollbackResult> {
    const { database } = this;
    const { dryRun = false, undelete, message } = options;
    requireDraft(database.scope, 'Rolling back');
    const { table, key } = this.model.keyOf(record);
    if (!table.metadata) {
      throw new SnapshotsError(
        'NOT_VERSIONED',
        `${table.type} is no longer a versioned entity. Its history can be read, but not restored.`,
      );
    }
    if (message !== undefined) checkMessage(message, database.limits);
    const request = JSON.stringify({ dryRun, undelete, maxItems: database.limits.pageSize });
    const parameters = [
      table.id,
      key,
      pin.live,
      pin.cut,
      expectedEtag(options.ifMatch),
      request,
      database.walkLimits,
    ];

    return database.retrying(options, async (manager) => {
      const plan = await database.write<StoredPlan>(
        'snapshots.rollback($1, $2, $3, $4, $5, $6, $7)',
        parameters,
        { manager },
      );
      const [snapshot = null] =
        dryRun || plan.changeCount === 0
          ? []
          : await this.dispatcher.trigger(event, { record, manager, message });
      return this.result(plan, snapshot);
    });
  }

  result({ changes, changeCount, otherOwners = [] }: StoredPlan, snapshot: Snapshot | null): RollbackResult {
    return {
      changes: changes.map((change) => ({ ...this.model.subject(change), action: change.action })),
      changeCount,
      otherOwners: otherOwners.map((owner) => this.model.subject(owner)),
      snapshot,
    };
  }
}
