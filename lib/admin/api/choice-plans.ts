import { Injectable } from '@nestjs/common';
import { ContentModel, type RecordKey, type StoredSubject } from '../../content/content-model.js';
import { Database } from '../../database/database.js';
import type { Pin } from '../../database/scope.js';
import { toJsonb } from '../../database/stored-text.js';
import { type Choice, storedChoice } from '../../changes/choice.js';
import type { Change, Subject } from '../../index.js';

export interface ChoicePlan {
  changes: Change[];
  changeCount: number;
  otherOwners: Subject[];
  /** The records whose newer state on live would be taken back. */
  conflicts: Subject[];
}

interface StoredPlan {
  changes: (StoredSubject & Pick<Change, 'action'>)[];
  changeCount: number;
  otherOwners: StoredSubject[];
  conflicts: StoredSubject[];
}

/** What a publish of a chosen state would do, record by record. */
@Injectable()
export class ChoicePlans {
  constructor(
    private readonly database: Database,
    private readonly model: ContentModel,
  ) {}

  async of(
    action: Choice['action'],
    record: RecordKey,
    { source, held, locale }: { source: Pin; held: RecordKey[]; locale?: string },
  ): Promise<ChoicePlan> {
    const { database, model } = this;
    const request = toJsonb({
      choices: [storedChoice(action, record, source)],
      held: held.map(({ table, key }) => ({ table_id: table.id, key })),
      locale,
    });
    const plan = await database.value<StoredPlan>('snapshots.plan_choice($1, $2, $3)', [
      request,
      database.limits.pageSize,
      database.walkLimits,
    ]);
    return {
      changes: plan.changes.map((change) => ({ ...model.subject(change), action: change.action })),
      changeCount: plan.changeCount,
      otherOwners: plan.otherOwners.map((owner) => model.subject(owner)),
      conflicts: plan.conflicts.map((subject) => model.subject(subject)),
    };
  }

  /** The locales in a record's graph. */
  async localesOf({ table, key }: RecordKey): Promise<string[]> {
    if (!this.model.tables.some(({ hasLocale }) => hasLocale)) return [];
    return this.database.value('snapshots.locales_in($1, $2, $3)', [table.id, key, this.database.walkLimits]);
  }
}
