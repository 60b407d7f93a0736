import { Injectable, Logger } from '@nestjs/common';
import type { EntityManager } from 'typeorm';
import { BatchService } from '../batches/batch.service.js';
import { Choices } from '../batches/choices.js';
import { ContentModel } from '../content/content-model.js';
import { ref } from '../content/record-ref.js';
import { Database } from '../database/database.js';
import type { Author } from '../database/scope.js';
import { ALREADY_ALLOWED } from '../database/sql-constants.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { Publisher } from '../publishing/publisher.js';
import { PruneService } from '../maintenance/prune.service.js';
import { DRAFT } from '../stages/pins.js';
import { DRAFT_MARK, PINNED_MARK, type PruneScheduleOptions } from './schedule.js';

interface Due {
  id: string;
  action: 'publish' | 'unpublish';
  table_id: number;
  key: string;
  batch_id: string | null;
  draft_mark: string | null;
  author: Author | null;
  attempts: number;
}

/** For failures that may pass, such as a handler's error. The module's own refusals are final at once. */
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
    private readonly batches: BatchService,
    private readonly choices: Choices,
  ) {}

  run(id: string): Promise<void> {
    return this.database.scope.runApart({ stage: undefined }, async () => {
      const [schedule] = await this.database.query<{ options: PruneScheduleOptions | null } | undefined>(
        `SELECT options FROM snapshots.schedule WHERE id = $1 AND state = 'pending'`,
        [id],
        { manager: this.database.dataSource.manager },
      );
      if (schedule?.options) return this.prune(id, schedule.options);
      for (let more = schedule !== undefined; more;) more = await this.runNext(id);
    });
  }

  /** Ends a running prune after its current batch. */
  stop(): void {
    this.stopping.abort();
  }

  /**
   * Runs the record's earliest pending schedule, up to the given one: after downtime a publish and its expiry
   * may reach two instances at once. The row's lock and its new state share the publish's transaction.
   */
  private async runNext(id: string): Promise<boolean> {
    const { database } = this;
    const outcome = await database.transaction({ manager: database.dataSource.manager }, async (manager) => {
      const [due] = await database.query<Due | undefined>(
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
      if (!due) return undefined;
      // A job has no tenant. Whoever made the schedule was allowed to see the record.
      await database.value(`set_config(${ALREADY_ALLOWED}, 'on', true)`, [], { manager });
      const error = await database
        .transaction({ manager }, () =>
          database.scope.run({ author: due.author }, () => this.act(due, manager)),
        )
        .then(() => null, toError);
      const isFinal = error instanceof SnapshotsError || due.attempts + 1 >= ATTEMPTS;
      const state = !error ? 'done' : isFinal ? 'failed' : 'pending';
      await database.query(
        `UPDATE snapshots.schedule
         SET state = $2, error = $3, error_code = $4, attempts = attempts + 1
         WHERE id = $1`,
        [due.id, state, ...stored(error)],
        { manager },
      );
      if (state !== 'pending' && due.draft_mark === PINNED_MARK) await this.choices.drop(due.id, { manager });
      if (error) this.logger.error(`The scheduled ${due.action} ${due.id} failed: ${error.message}`);
      return { isGiven: due.id === id, retry: state === 'pending' ? error : null };
    });
    if (outcome?.retry) throw outcome.retry;
    return outcome?.isGiven === false;
  }

  private async act(due: Due, manager: EntityManager): Promise<void> {
    if (due.batch_id !== null) return void (await this.batches.publish(due.batch_id, { manager }));
    if (due.draft_mark === PINNED_MARK) {
      return void (await this.publisher.runChoices(await this.choices.of(due.id, { manager }), { manager }));
    }

    const { type } = this.model.table(due.table_id) ?? { type: `Table ${due.table_id}` };
    const { id } = this.model.subject({ table: due.table_id, key: due.key, type, title: null });
    const record = ref(this.model.table(due.table_id)?.metadata?.target ?? type, id);
    const choices = [{ action: due.action, record, source: DRAFT }];
    if (due.draft_mark === null) return void (await this.publisher.run(choices, { manager }));
    for (let attempt = 1; ; attempt++) {
      const [{ mark, etag }] = await this.database.query<{ mark: string; etag: string }>(
        `SELECT ${DRAFT_MARK} AS mark, etag FROM snapshots.status($1, $2, $3)`,
        [due.table_id, due.key, this.database.walkLimits],
        { manager },
      );
      if (mark !== due.draft_mark) {
        throw new SnapshotsError(
          'CONFLICT',
          `${type} ${due.key} was edited after its publish was scheduled, so nothing was published. Review it and schedule again.`,
        );
      }
      try {
        return void (await this.publisher.run(choices, { manager, ifMatch: etag }));
      } catch (error) {
        // The etag may have been changed by another publish, which is no reason to give up.
        if (attempt === ATTEMPTS || !(error instanceof SnapshotsError) || error.code !== 'CONFLICT')
          throw error;
      }
    }
  }

  private async prune(id: string, options: PruneScheduleOptions): Promise<void> {
    const { olderThanDays, keepLast, includePending } = options;
    const { signal } = this.stopping;
    const olderThan = olderThanDays === undefined ? undefined : new Date(Date.now() - olderThanDays * DAY_MS);
    const error = await this.pruning
      .prune({ olderThan, keepLast, includePending, signal })
      .then(() => null, toError);
    if (signal.aborted) return;
    if (error) this.logger.error(`Regular pruning failed: ${error.message}`, error.stack);
    await this.database.query(
      'UPDATE snapshots.schedule SET error = $2, error_code = $3 WHERE id = $1',
      [id, ...stored(error)],
      {
        manager: this.database.dataSource.manager,
      },
    );
  }
}

function toError(thrown: unknown): Error {
  return thrown instanceof Error ? thrown : new Error(String(thrown));
}

function stored(error: Error | null): [message: string | null, code: string | null] {
  return [error && error.message.replaceAll('\0', ''), error instanceof SnapshotsError ? error.code : null];
}
