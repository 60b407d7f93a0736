import { Injectable, Logger } from '@nestjs/common';
import type { EntityManager } from 'typeorm';
import { BatchPublisher } from '../batches/batch-publisher.js';
import { Choices } from '../publishing/choices.js';
import { ContentModel, notInstalled } from '../content/content-model.js';
import { Database, type ManagerOption } from '../database/database.js';
import type { Author, WriteContext } from '../database/scope.js';
import { ALREADY_ALLOWED } from '../database/sql-constants.js';
import { isTemporary } from '../database/temporary-failures.js';
import { isClientTimeout } from '../database/time-limits.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { Publisher } from '../publishing/publisher.js';
import { PruneService } from '../maintenance/prune.service.js';
import { Notifier } from '../snapshots/notifier.js';
import { draftPartOf } from '../status/status.js';
import { SCHEDULE_COLUMNS, scheduleOf, type ScheduleRow } from './schedule-row.js';
import type { PruneScheduleOptions, ScheduleFailedEvent } from './schedule.js';

interface Due {
  id: string;
  action: 'publish' | 'unpublish';
  table_id: number;
  key: string;
  batch_id: string | null;
  author: Author | null;
  context: WriteContext | null;
  override: string | null;
}

/** What is known of a schedule after an attempt. With `retry`, it is still pending. */
interface Outcome {
  due?: Due;
  retry?: Error;
}

/**
 * For a schedule's own failures that may pass, such as a handler's error. The module's refusals are final at once.
 * A temporary failure of the database is not counted.
 */
const ATTEMPTS = 5;
const DAY_MS = 86_400_000;

/** Does what a schedule says, when the `Scheduler` finds it due. */
@Injectable()
export class ScheduleRunner {
  private readonly logger = new Logger('Snapshots');
  private readonly stopping = new AbortController();

  constructor(
    private readonly database: Database,
    private readonly model: ContentModel,
    private readonly publisher: Publisher,
    private readonly pruning: PruneService,
    private readonly batches: BatchPublisher,
    private readonly choices: Choices,
    private readonly notifier: Notifier,
  ) {}

  /** Rejects if the schedule must be delivered again. */
  run(id: string): Promise<void> {
    return this.database.runInBackground(async () => {
      const [schedule] = await this.database
        .query<{ options: PruneScheduleOptions | null } | undefined>(
          `SELECT options FROM snapshots.schedule WHERE id = $1 AND state = 'pending'`,
          [id],
          this.apart,
        )
        .catch((thrown: unknown) => this.postpone(id, toError(thrown)));
      if (schedule?.options) return this.prune(id, schedule.options);
      const awaited = this.model.awaited.at(0);
      if (schedule && awaited) return this.postpone(id, notInstalled(awaited));
      for (let more = schedule !== undefined; more;) {
        const { due, retry } = await this.runNext(id);
        if (retry) throw retry;
        more = due !== undefined && due.id !== id;
      }
    });
  }

  /** Ends a running prune after its current batch. */
  stop(): void {
    this.stopping.abort();
  }

  private get apart(): ManagerOption {
    return { manager: this.database.dataSource.manager };
  }

  /** The lock on the schedule's row and its new state share the publish's transaction. */
  private async runNext(id: string): Promise<Outcome> {
    const { database } = this;
    let due: Due | undefined;
    try {
      return await database.changingLive(this.apart, async (manager) => {
        due = undefined;
        await database.limitLockWaits(manager);
        due = await this.lockNext(id, manager);
        return due ? this.attempt(due, manager) : {};
      });
    } catch (thrown) {
      const error = toError(thrown);
      const tried = due;
      if (!tried || isTemporary(error)) return this.postpone(tried?.id ?? id, error);
      // The commit has failed, as it does for a deferred constraint, or the client has given up on a statement.
      return database.transaction(this.apart, (manager) => this.record(tried, error, manager));
    }
  }

  /**
   * The record's earliest pending schedule, up to the given one: after downtime a publish and its expiry may reach two
   * instances at once.
   */
  private async lockNext(id: string, manager: EntityManager): Promise<Due | undefined> {
    const [due] = await this.database.query<Due | undefined>(
      `SELECT due.*
       FROM snapshots.schedule given
       JOIN snapshots.schedule due ON due.id = given.id OR (due.table_id, due.key) = (given.table_id, given.key)
       WHERE given.id = $1
         AND due.state = 'pending'
         AND (due.run_at, due.id) <= (given.run_at, given.id)
       ORDER BY due.run_at, due.id
       LIMIT 1
       FOR UPDATE OF due`,
      [id],
      { manager },
    );
    return due;
  }

  private async attempt(due: Due, manager: EntityManager): Promise<Outcome> {
    const { database } = this;
    // Its number is from another process, and may be given again here. No context gets 0.
    const context = due.context ? { ...due.context, number: 0 } : undefined;
    await this.allowAll(manager);
    const error = await database
      .transaction({ manager }, () =>
        database.scope.run({ author: due.author, context }, () => this.act(due, manager)),
      )
      .then(() => null, toError);
    if (error && (isTemporary(error) || isClientTimeout(error))) throw error;
    return this.record(due, error, manager);
  }

  /** A job has no tenant. Whoever made the schedule was allowed to see the record. */
  private async allowAll(manager: EntityManager): Promise<void> {
    await this.database.value(`set_config(${ALREADY_ALLOWED}, 'on', true)`, [], { manager });
  }

  /**
   * Counts an attempt that has succeeded, or failed by the schedule's own fault. A batch that is published cancels all
   * its schedules, so a success counts in any state.
   */
  private async record(due: Due, error: Error | null, manager: EntityManager): Promise<Outcome> {
    await this.allowAll(manager);
    const [recorded] = await this.database.query<ScheduleRow | undefined>(
      `WITH schedule AS (
         UPDATE snapshots.schedule
         SET error = $2, error_code = $3, attempts = attempts + 1,
           state = CASE
             WHEN $2::text IS NULL THEN 'done'
             WHEN $3::text IS NOT NULL OR attempts + 1 >= ${ATTEMPTS} THEN 'failed'
             ELSE 'pending' END
         WHERE id = $1 AND (state = 'pending' OR $2::text IS NULL)
         RETURNING *
       )
       SELECT ${SCHEDULE_COLUMNS} FROM schedule`,
      [due.id, ...stored(error)],
      { manager },
    );
    if (!recorded) return { due };
    if (error) this.logger.error(`The scheduled ${due.action} ${due.id} failed: ${error.message}`);
    if (recorded.state === 'pending') return { due, retry: error! };
    await this.choices.drop(due.id, { manager });
    if (error) {
      const event: ScheduleFailedEvent = { schedule: scheduleOf(this.model, recorded), error };
      const announce = (): void => this.notifier.afterCommit('schedule.failed', event, { manager });
      this.database.scope.run({ author: due.author }, announce);
    }
    return { due };
  }

  /** For a failure that is not the schedule's own. It stays pending, and shows the reason if the database can store it. */
  private async postpone(id: string, error: Error): Promise<never> {
    this.logger.warn(`Schedule ${id} could not run now, and will be tried again: ${error.message}`);
    await this.database
      .query(
        `UPDATE snapshots.schedule
         SET error = $2, error_code = $3
         WHERE id = (SELECT id FROM snapshots.schedule WHERE id = $1 AND state = 'pending' FOR UPDATE SKIP LOCKED)`,
        [id, ...stored(error)],
        this.apart,
      )
      .catch(() => undefined);
    throw error;
  }

  private async act(due: Due, manager: EntityManager): Promise<void> {
    if (due.batch_id !== null) return this.publishBatch(due.id, due.batch_id, manager);

    const choices = await this.choices.of(due.id, { manager });
    if (choices.length === 0) {
      const record = this.model.refTo(due.table_id, due.key);
      choices.push(...(await this.choices.make(due.action, [record], { manager })));
    }
    // The etag holds the draft as it is checked here, up to the writes.
    const etag = await this.database.value<string | null>(
      'snapshots.unedited_etag($1, $2)',
      [due.id, this.database.walkLimits],
      { manager },
    );
    choices[0].chosen.etag = draftPartOf(etag);
    await this.publisher.run({ via: 'schedule', choices, override: due.override ?? undefined, manager });
  }

  private async publishBatch(id: string, batch: string, manager: EntityManager): Promise<void> {
    // With the lock, no member can slip in under the override.
    await this.database.value('snapshots.open_batch($1, NULL)', [batch], { manager });
    const override = await this.database.value<string | null>(
      '(SELECT snapshots.standing_override(schedule) FROM snapshots.schedule WHERE id = $1)',
      [id],
      { manager },
    );
    await this.batches.run(batch, 'schedule', { override: override ?? undefined, manager });
  }

  private async prune(id: string, options: PruneScheduleOptions): Promise<void> {
    const { olderThanDays, keepLast, keepSnapshots, includePending } = options;
    const { signal } = this.stopping;
    const olderThan = olderThanDays === undefined ? undefined : new Date(Date.now() - olderThanDays * DAY_MS);
    const error = await this.pruning
      .prune({ olderThan, keepLast, keepSnapshots, includePending, signal })
      .then(() => null, toError);
    if (signal.aborted) return;
    // Pruning runs no code of the application's, so any socket is the database's.
    if (error && (isTemporary(error) || 'syscall' in error)) return this.postpone(id, error);
    if (error) this.logger.error(`Regular pruning failed: ${error.message}`, error.stack);
    await this.database.query(
      'UPDATE snapshots.schedule SET error = $2, error_code = $3 WHERE id = $1',
      [id, ...stored(error)],
      this.apart,
    );
  }
}

function toError(thrown: unknown): Error {
  return thrown instanceof Error ? thrown : new Error(String(thrown));
}

/** An error with a code is final. One for an empty pool or a slow listener gets none. */
function stored(error: Error | null): [message: string | null, code: string | null] {
  const isFinal = error instanceof SnapshotsError && !error.details.isTemporary;
  return [error && error.message.replaceAll('\0', ''), isFinal ? error.code : null];
}
