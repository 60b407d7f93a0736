import { Injectable } from '@nestjs/common';
import { ContentModel, type StoredSubject } from '../content/content-model.js';
import type { RecordLike } from '../content/record-ref.js';
import { Database } from '../database/database.js';
import type { Pin } from '../database/scope.js';
import { checkMessage } from '../database/stored-text.js';
import { Dispatcher } from '../dispatch/dispatcher.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import type { Action } from '../revisions/action.js';
import type { Snapshot } from '../snapshots/snapshot.entity.js';
import { requireDraft } from '../stages/pins.js';
import type { DraftRestorer, RollbackOptions, RollbackResult } from '../publishing/draft-restorer.js';
import { expectedEtag } from '../publishing/status.js';

export interface StoredPlan {
  changes: (StoredSubject & { action: Action })[];
  changeCount: number;
  otherOwners?: StoredSubject[];
}

/** Has the database plan a rollback and write that plan to the draft. */
@Injectable()
export class PlanRestorer implements DraftRestorer {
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
