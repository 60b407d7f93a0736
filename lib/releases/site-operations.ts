import { Injectable } from '@nestjs/common';
import type { EntityManager } from 'typeorm';
import { ContentModel, type StoredSubject } from '../content/content-model.js';
import type { Subject } from '../content/record-ref.js';
import { Database, type ManagerOption } from '../database/database.js';
import { CURSOR_PART, type Paged, type PageOptions, PageRequest } from '../database/paging.js';
import type { Pin } from '../database/scope.js';
import { checkMessage } from '../database/stored-text.js';
import { Dispatcher } from '../dispatch/dispatcher.js';
import type { Change } from '../changes/plan.js';
import { type RollbackResult } from '../rollback/rollback-options.js';
import { PlanRestorer } from '../rollback/plan-restorer.js';
import { keepNote } from '../snapshots/restore-note.js';
import { PendingTally } from '../status/pending-tally.js';
import { Publisher } from '../publishing/publisher.js';
import { Notifier } from '../snapshots/notifier.js';
import type { Snapshot } from '../snapshots/snapshot.entity.js';
import { requireDraft } from '../stages/pins.js';
import { expectedEtag } from '../status/status.js';
import type { ActionOptions } from '../database/call-options.js';
import type { OverrideOption } from '../publishing/review-rule.js';

export interface RestoreReleaseOptions extends ActionOptions, OverrideOption {
  /** Defaults to `'draft'`. With `'live'`, the draft stays as it is. */
  to?: 'draft' | 'live';
  dryRun?: boolean;
  /** To live: also publish changes that wait for a schedule. */
  force?: boolean;
  /** The etag that a dry run gave. The call fails with `CONFLICT` if it would now overwrite something else. */
  ifMatch?: string;
}

interface RestoreRequest extends ManagerOption, OverrideOption {
  dryRun: boolean;
  force?: boolean;
  message: string;
  etag: string | null;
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
  action: 'CREATED' | 'MODIFIED' | 'DELETED';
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
    private readonly publisher: Publisher,
    private readonly notifier: Notifier,
    private readonly tally: PendingTally,
  ) {}

  async compare(from: Pin, to: Pin, options: PageOptions & ManagerOption): Promise<Paged<SiteChange>> {
    const page = new PageRequest(options, this.database.limits, [CURSOR_PART.integer, CURSOR_PART.text]);
    if (from.live !== to.live) this.tally.request();
    const rows = await this.database.query<{ change: StoredChange }>(
      'SELECT snapshots.compare_site($1, $2, $3, $4, $5, $6, $7) AS change',
      [from.live, from.cut, to.live, to.cut, page.after[0] ?? 0, page.after[1] ?? '', page.fetch],
      options,
    );
    const { items, next } = page.cut(rows, ({ change: { subject } }) => [subject.table, subject.key]);
    return { items: items.map(({ change }) => this.describe(change)), next };
  }

  async restore(pin: Pin, options: RestoreReleaseOptions): Promise<RollbackResult> {
    const { database } = this;
    const { to = 'draft', dryRun = false } = options;
    requireDraft(database.scope, 'Restoring a release');
    const message = checkMessage(
      options.message ?? `Restored release ${pin.release} to ${to}`,
      database.limits,
    );
    if (pin.live !== (to === 'live')) this.tally.request();

    const request = { ...options, dryRun, message, etag: expectedEtag(options.ifMatch) };
    const restore = (): Promise<RollbackResult> =>
      to === 'live' ? this.restoreLive(pin, request) : this.restoreDraft(pin, request);
    if (!dryRun) return restore();
    // Read first: if a change slips in before the plan, this etag is stale and the restore is refused.
    const parameters = [to === 'live', pin.live, pin.cut];
    const etag = await database.value<string>('snapshots.site_etag($1, $2, $3)', parameters, options);
    return { ...(await restore()), etag };
  }

  private restoreLive(pin: Pin, request: RestoreRequest): Promise<RollbackResult> {
    const { etag, message, dryRun, force, override } = request;
    return this.publisher.transaction(request, async (manager) => {
      const wanted = { choices: [], release: { pin, etag }, message, dryRun, force, override, manager };
      const { plan, snapshots } = await this.publisher.run({ via: 'release', ...wanted });
      if (!dryRun && plan.changeCount > 0) await this.announce(pin, 'live', snapshots, manager);
      return { ...plan, snapshot: snapshots[0] ?? null };
    });
  }

  private restoreDraft(pin: Pin, request: RestoreRequest): Promise<RollbackResult> {
    const { etag, message, dryRun } = request;
    const release = pin.release ?? null;
    return this.restorer.run({ action: 'release', record: null, type: null, id: null, release }, request, {
      write: (manager, maxItems) => {
        const parameters = [pin.live, pin.cut, etag, dryRun, maxItems];
        return this.database.write('snapshots.restore_draft($1, $2, $3, $4, $5)', parameters, { manager });
      },
      record: async (manager) => {
        const payload = { records: [], release, wholeSite: true, manager, message };
        const snapshots = await this.dispatcher.trigger('contentAction.rollback', payload);
        await this.announce(pin, 'draft', snapshots, manager);
        return snapshots;
      },
    });
  }

  private async announce(
    { release }: Pin,
    to: 'draft' | 'live',
    snapshots: Snapshot[],
    manager: EntityManager,
  ): Promise<void> {
    await keepNote(this.database, snapshots, { action: 'release', point: `release:${release}` }, manager);
    this.notifier.afterCommit('release.restored', { number: release, to }, { manager });
  }

  private describe({ subject, ends, action, columns }: StoredChange): SiteChange {
    if (ends) {
      const [owner, target] = ends.map((end) => this.model.subject(end));
      return { ...target, action: action === 'DELETED' ? 'REMOVED' : 'ADDED', owner, properties: [] };
    }
    const known = this.model.table(subject.table)?.metadata?.columns ?? [];
    const properties = columns.map(
      (name) => known.find((one) => one.databaseName === name)?.propertyPath ?? name,
    );
    return { ...this.model.subject(subject), action, owner: null, properties };
  }
}
