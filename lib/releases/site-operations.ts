import { Injectable } from '@nestjs/common';
import type { EntityManager } from 'typeorm';
import { ContentModel, type StoredSubject } from '../content/content-model.js';
import type { Subject } from '../content/record-ref.js';
import { Database, type ManagerOption } from '../database/database.js';
import { CURSOR_PART, type Paged, type PageOptions, PageRequest } from '../database/paging.js';
import type { Pin } from '../database/scope.js';
import { checkMessage, toJsonb } from '../database/stored-text.js';
import { traced } from '../database/tracing.js';
import { Dispatcher } from '../dispatch/dispatcher.js';
import { checkKeys } from '../errors/check-keys.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import type { Change } from '../changes/plan.js';
import { type RollbackResult } from '../publishing/draft-restorer.js';
import { PlanRestorer, type StoredPlan } from '../rollback/plan-restorer.js';
import { keepNote } from '../snapshots/restore-note.js';
import { PendingReview } from '../status/pending-review.js';
import type { ActionOptions } from '../publishing/publisher.js';
import { Notifier } from '../snapshots/notifier.js';
import type { Snapshot } from '../snapshots/snapshot.entity.js';
import { requireDraft } from '../stages/pins.js';

export interface RestoreReleaseOptions extends ActionOptions {
  /** Defaults to `'draft'`. With `'live'`, the draft stays as it is. */
  to?: 'draft' | 'live';
  dryRun?: boolean;
}

export interface SiteChange extends Change {
  /** For a link, the record that it belongs to. */
  owner: Subject | null;
  /** For a modified record, the properties that differ. */
  properties: string[];
}

/** `release.restored`, after the commit. */
export interface ReleaseRestoredEvent {
  number: string;
  to: 'draft' | 'live';
}

interface StoredChange {
  subject: StoredSubject & { table: number };
  ends: [StoredSubject, StoredSubject] | null;
  existed: boolean;
  exists: boolean;
  columns: string[];
}

/** Work on the whole site at once. */
@Injectable()
export class SiteOperations {
  constructor(
    private readonly database: Database,
    private readonly model: ContentModel,
    private readonly dispatcher: Dispatcher,
    private readonly restorer: PlanRestorer,
    private readonly notifier: Notifier,
    private readonly review: PendingReview,
  ) {}

  async compare(from: Pin, to: Pin, options: PageOptions & ManagerOption): Promise<Paged<SiteChange>> {
    const page = new PageRequest(options, this.database.limits, [CURSOR_PART.integer, CURSOR_PART.text]);
    if (from.live !== to.live) this.review.request();
    const rows = await this.database.query<{ change: StoredChange }>(
      'SELECT snapshots.compare_site($1, $2, $3, $4, $5, $6, $7) AS change',
      [from.live, from.cut, to.live, to.cut, page.after[0] ?? 0, page.after[1] ?? '', page.fetch],
      options,
    );
    const { items, next } = page.cut(rows, ({ change: { subject } }) => [subject.table, subject.key]);
    return { items: items.map(({ change }) => this.describe(change)), next };
  }

  /** A hash of what a restore would overwrite. It changes whenever one of those records does, or another joins them. */
  restoreMark(pin: Pin, to: 'draft' | 'live'): Promise<string> {
    return this.database.value('snapshots.restore_mark($1, $2, $3)', [to === 'live', pin.live, pin.cut]);
  }

  /** With `expectedMark`, it fails with `CONFLICT` unless `restoreMark` still gives that. */
  async restore(pin: Pin, options: RestoreReleaseOptions, expectedMark?: string): Promise<RollbackResult> {
    const { database } = this;
    checkKeys('Restoring a release', options, ['to', 'dryRun', 'message', 'manager'], 'INVALID_ARGUMENT');
    const { to = 'draft', dryRun = false } = options;
    requireDraft(database.scope, 'Restoring a release');
    if (to !== 'draft' && to !== 'live')
      throw new SnapshotsError('INVALID_ARGUMENT', `to must be draft or live, not ${String(to)}.`);
    const message = checkMessage(
      options.message ?? `Restored release ${pin.release} to ${to}`,
      database.limits,
    );
    if (pin.live !== (to === 'live')) this.review.request();
    const record = async (manager: EntityManager, publication?: string): Promise<Snapshot[]> => {
      const snapshots = await this.dispatcher.trigger(
        to === 'draft' ? 'contentAction.rollback' : 'contentAction.publish',
        { records: [], release: pin.release, wholeSite: true, publication, manager, message },
      );
      await keepNote(database, snapshots, { action: 'release', point: `release:${pin.release}` }, manager);
      this.notifier.afterCommit('release.restored', { number: pin.release, to }, { manager });
      return snapshots;
    };
    const requireMark = async (manager: EntityManager): Promise<void> => {
      if (expectedMark === undefined) return;
      const parameters = [to === 'live', pin.live, pin.cut, expectedMark];
      await database.value('snapshots.require_restore_mark($1, $2, $3, $4)', parameters, { manager });
    };

    if (to === 'draft') {
      const release = pin.release ?? null;
      return this.restorer.run({ action: 'release', record: null, type: null, id: null, release }, options, {
        write: async (manager, maxItems) => {
          await requireMark(manager);
          const parameters = [pin.live, pin.cut, dryRun, maxItems];
          return database.write('snapshots.restore_draft($1, $2, $3, $4)', parameters, { manager });
        },
        record,
      });
    }

    const { author } = database.scope.current;
    const restoreLive = async (manager: EntityManager): Promise<RollbackResult> => {
      await requireMark(manager);
      const plan = await database.value<StoredPlan & { tick: string }>(
        'snapshots.restore_live($1, $2, $3, $4, $5)',
        [pin.live, pin.cut, author ? toJsonb(author) : null, dryRun, database.limits.pageSize],
        { manager },
      );
      const [snapshot = null] = dryRun || plan.changeCount === 0 ? [] : await record(manager, plan.tick);
      return this.restorer.result(plan, snapshot);
    };
    return traced('publish', { action: 'release', dryRun }, () =>
      database.changingLive(options, restoreLive),
    );
  }

  private describe({ subject, ends, existed, exists, columns }: StoredChange): SiteChange {
    if (ends) {
      return {
        ...this.model.subject(ends[1]),
        action: exists ? 'ADDED' : 'REMOVED',
        owner: this.model.subject(ends[0]),
        properties: [],
      };
    }
    const known = this.model.table(subject.table)?.metadata?.columns;
    return {
      ...this.model.subject(subject),
      action: !existed ? 'CREATED' : exists ? 'MODIFIED' : 'DELETED',
      owner: null,
      properties: columns.map(
        (name) => known?.find((column) => column.databaseName === name)?.propertyPath ?? name,
      ),
    };
  }
}
