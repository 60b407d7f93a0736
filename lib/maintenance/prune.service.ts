import { setTimeout as sleep } from 'node:timers/promises';
import { Inject, Injectable } from '@nestjs/common';
import * as z from 'zod';
import { Database } from '../database/database.js';
import { sqlStateOf } from '../database/sql-errors.js';
import { COUNT, DATE } from '../database/call-options.js';
import { callback, checkInput, flag, optionsOf } from '../errors/check-input.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { ReviewRule } from '../publishing/review-rule.js';

/** With both `olderThan` and `keepLast`, a revision goes only if both let it. */
export interface PruneOptions {
  /** Removes what was replaced before this time. Every point from this time on stays readable. */
  olderThan?: Date;
  /** Keeps this many revisions of each record. */
  keepLast?: number;
  /** Spares every state that a snapshot shows, in the draft and on live. What lies between snapshots goes. */
  keepSnapshots?: boolean;
  /** Prunes unpublished changes too, which shortens pending feeds. */
  includePending?: boolean;
  /** Counts, and changes nothing. */
  dryRun?: boolean;
  /** Rows examined in one transaction. Defaults to 5,000. */
  batchSize?: number;
  /** Called, and awaited, after each batch has committed. */
  onProgress?: (progress: PruneProgress) => unknown;
  /** Stops the run after the current batch, with the signal's reason. */
  signal?: AbortSignal;
}

export interface PruneResult {
  revisions: number;
  /** Entries of the log of what was live when. */
  publications: number;
  /** The snapshots that can no longer be read. */
  snapshots: number;
}

export interface PruneProgress extends PruneResult {
  phase: (typeof PHASES)[number];
  /** The rows that this phase has looked at so far. */
  examined: number;
}

interface Batch {
  examined: number;
  removed: number;
  next: string | null;
  lostDraft?: string;
}

/** Publications go first, because a revision stays while one names it. */
const PHASES = ['publications', 'revisions', 'snapshots', 'locators'] as const;
const FUNCTIONS: Record<(typeof PHASES)[number], string> = {
  publications: 'snapshots.prune_publications',
  revisions: 'snapshots.prune_revisions',
  snapshots: 'snapshots.prune_snapshots',
  locators: 'snapshots.prune_locators',
};
const START = '(0,"",0)';

const OPTIONS = optionsOf({
  olderThan: DATE,
  keepLast: COUNT,
  keepSnapshots: flag,
  includePending: flag,
  dryRun: flag,
  batchSize: COUNT,
  onProgress: callback,
  signal: z.looseObject({ throwIfAborted: callback }, 'an AbortSignal'),
}).refine(
  ({ olderThan, keepLast, keepSnapshots }) => olderThan ?? keepLast ?? keepSnapshots,
  'does not say what to keep. Give at least one of olderThan, keepLast and keepSnapshots.',
);

const LOCK_NOT_AVAILABLE = '55P03';
/** Below PostgreSQL's deadlock_timeout, so that in a deadlock the batch gives way and not an editor. */
const LOCK_WAIT_MS = 200;

/** Removes old history. It spares what the draft, live, releases, pinned snapshots, pending feeds and subscribers need. */
@Injectable()
export class PruneService {
  constructor(
    private readonly database: Database,
    @Inject(ReviewRule) private readonly rule: Pick<ReviewRule, 'approvals'>,
  ) {}

  /** Works in batches, each in a transaction of its own. To resume a run that was cut short, call it again. */
  prune(options: PruneOptions): Promise<PruneResult> {
    return this.database.longWork(() => this.inBatches(options));
  }

  private async inBatches(options: PruneOptions): Promise<PruneResult> {
    const { database } = this;
    checkInput('The argument of prune', OPTIONS, options);
    const { olderThan, dryRun, onProgress, signal } = options;
    if (database.inTransaction()) {
      throw new SnapshotsError(
        'INVALID_ARGUMENT',
        'prune commits batch by batch, so it cannot run inside a transaction. Call it outside.',
      );
    }
    if (!dryRun) await this.step('snapshots.drop_stale_pins()', [], signal);
    const { horizon, lostBefore } = await this.step<{ horizon: string; lostBefore: string }>(
      `(SELECT jsonb_build_object('horizon', snapshots.horizon($1)::text,
          'lostBefore', (pruned_draft * pruned_with_snapshots)::text)
        FROM snapshots.installation)`,
      [olderThan?.toISOString() ?? null],
      signal,
    );
    const job = {
      horizon,
      keep_last: options.keepLast,
      keep_snapshots: options.keepSnapshots ?? false,
      include_pending: options.includePending ?? false,
      dry_run: dryRun ?? false,
      batch_size: options.batchSize ?? 5000,
      lost_before: lostBefore,
      lost_draft: '{}',
      has_review: this.rule.approvals > 0,
    };
    const result: PruneResult = { revisions: 0, publications: 0, snapshots: 0 };
    for (const phase of PHASES) {
      let examined = 0;
      for (let start: string | null = START; start;) {
        const batch: Batch = await this.batch(FUNCTIONS[phase], job, start, signal);
        start = batch.next;
        job.lost_draft = batch.lostDraft ?? job.lost_draft;
        examined += batch.examined;
        if (phase !== 'locators') result[phase] += batch.removed;
        if (batch.examined > 0) await onProgress?.({ phase, examined, ...result });
      }
    }
    // The feed is not counted, and reports no progress: it only refers to the history.
    for (let start: string | null = dryRun ? null : START; start;) {
      start = (await this.batch('snapshots.prune_feed', job, start, signal)).next;
    }
    return result;
  }

  private batch(name: string, job: object, start: string, signal?: AbortSignal): Promise<Batch> {
    const call = `${name}(jsonb_populate_record(NULL::snapshots.pruning, $1), $2)`;
    return this.step(call, [JSON.stringify(job), start], signal);
  }

  /** One transaction. It gives way to whoever holds a lock that it needs, and starts again. */
  private async step<Value>(call: string, parameters: unknown[], signal?: AbortSignal): Promise<Value> {
    const { database } = this;
    for (;;) {
      signal?.throwIfAborted();
      try {
        return await database.transaction({ manager: database.dataSource.manager }, async (manager) => {
          await database.limitLockWaits(manager, LOCK_WAIT_MS);
          return database.value<Value>(call, parameters, { manager });
        });
      } catch (error) {
        if (sqlStateOf(error) !== LOCK_NOT_AVAILABLE) throw error;
        await sleep(LOCK_WAIT_MS);
      }
    }
  }
}
