import { isDeepStrictEqual } from 'node:util';
import {
  Inject,
  Injectable,
  type OnApplicationBootstrap,
  type OnModuleDestroy,
  type OnModuleInit,
} from '@nestjs/common';
import type { EntityManager } from 'typeorm';
import * as z from 'zod';
import { checkId } from '../points/ids.js';
import { ContentModel } from '../content/content-model.js';
import type { LocaleOption } from '../content/locale-option.js';
import type { RecordLike } from '../content/record-ref.js';
import { DATE, LOCALE, MANAGER, ONLY_MANAGER, PAGING } from '../database/call-options.js';
import { Database, type ManagerOption } from '../database/database.js';
import { CURSOR_PART, type Paged, type PageOptions, PageRequest } from '../database/paging.js';
import { checkMessage, toJsonb } from '../database/stored-text.js';
import { checkInput, flag, oneOf, optionsOf } from '../errors/check-input.js';
import { CHOICE, type ChoiceOptions, Choices, type Chosen } from '../publishing/choices.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { expectedEtag, IF_MATCH, type IfMatchOption } from '../status/status.js';
import { requireDraft } from '../stages/pins.js';
import { PgBossScheduler } from './pg-boss.scheduler.js';
import { checkRule } from './pruning-rule.js';
import { SCHEDULE_COLUMNS, scheduleOf, type ScheduleRow } from './schedule-row.js';
import { ScheduleRunner } from './schedule-runner.js';
import { PINNED_MARK, type PruneScheduleOptions, type Schedule, SCHEDULING } from './schedule.js';
import { jobOf, Scheduler } from './scheduler.js';
import { OVERRIDE, type OverrideOption, ReviewRule } from '../publishing/review-rule.js';

export interface ScheduleOptions extends ManagerOption {
  /** A time that has passed means as soon as possible. */
  at: Date;
}

export interface SchedulePublishOptions
  extends ScheduleOptions, IfMatchOption, ChoiceOptions, OverrideOption {}

export interface ScheduleListOptions extends PageOptions, ManagerOption {
  record?: RecordLike;
  batch?: string | number;
  state?: Schedule['state'];
  /** With `record`: also the schedules of the batches that it waits in. */
  withBatches?: boolean;
}

const LATER = { at: z.unknown(), ...MANAGER };
const OPTIONS = {
  publish: optionsOf({ ...LATER, ...CHOICE, ...IF_MATCH, ...OVERRIDE }),
  publishBatch: optionsOf({ ...LATER, ...IF_MATCH, ...OVERRIDE }),
  unpublish: optionsOf({ ...LATER, ...LOCALE }),
  list: optionsOf({
    record: z.unknown(),
    batch: z.union([z.string(), z.number()], 'the id of a batch'),
    state: oneOf(['pending', 'done', 'failed', 'cancelled']),
    withBatches: flag,
    ...PAGING,
    ...MANAGER,
  }),
};

/** Publishes, unpublishes and prunes later. Switch it on with the `scheduling` option. */
@Injectable()
export class ScheduleService implements OnModuleInit, OnApplicationBootstrap, OnModuleDestroy {
  constructor(
    private readonly database: Database,
    private readonly model: ContentModel,
    private readonly scheduler: Scheduler,
    private readonly runner: ScheduleRunner,
    private readonly choices: Choices,
    private readonly rule: ReviewRule,
    @Inject(SCHEDULING) readonly isEnabled: boolean,
  ) {}

  /**
   * Publishes the record's graph as it then is. With `ifMatch`, which must be current now, it is published
   * only if nobody has edited it meanwhile. With `from`, that state is pinned now, and later edits stay pending.
   */
  async publish(record: RecordLike, options: SchedulePublishOptions): Promise<Schedule> {
    checkInput('A scheduled publish', OPTIONS.publish, options);
    return this.once('publish', record, options);
  }

  /** Publishes the batch with the members that it then has. `ifMatch` is the batch's etag now. */
  async publishBatch(
    id: string | number,
    options: ScheduleOptions & IfMatchOption & OverrideOption,
  ): Promise<Schedule> {
    checkInput('A scheduled batch', OPTIONS.publishBatch, options);
    const runAt = this.checkLater(options);
    const batch = checkId('batch', id);
    return this.database.transaction(options, async (manager) => {
      await this.database.value('snapshots.open_batch($1, $2)', [batch, expectedEtag(options.ifMatch)], {
        manager,
      });
      return this.insert(
        { action: 'publish', batch_id: batch, run_at: runAt, override: options.override },
        manager,
      );
    });
  }

  async unpublish(record: RecordLike, options: ScheduleOptions & LocaleOption): Promise<Schedule> {
    checkInput('A scheduled unpublish', OPTIONS.unpublish, options);
    return this.once('unpublish', record, options);
  }

  /** Sets the regular pruning, in place of any other. The same options again change nothing, so call it at boot. */
  async prune(options: PruneScheduleOptions & ManagerOption): Promise<Schedule> {
    this.requireEnabled();
    const rule = checkRule(options);
    return this.database.transaction(options, async (manager) => {
      const lock = `pg_advisory_xact_lock(hashtextextended('@schema@ pruning rule', 0))`;
      await this.database.value(lock, [], { manager });
      const [current] = await this.database.query<ScheduleRow | undefined>(
        `SELECT ${SCHEDULE_COLUMNS}
         FROM snapshots.schedule
         WHERE schedule.state = 'pending'
           AND schedule.run_at IS NULL`,
        [],
        { manager },
      );
      if (current && isDeepStrictEqual(current.options, rule)) return scheduleOf(this.model, current);
      if (current) await this.cancel(current.id, { manager });
      return this.insert({ action: 'prune', cron: options.cron, options: rule }, manager);
    });
  }

  /** Newest first. */
  async list(options: ScheduleListOptions = {}): Promise<Paged<Schedule>> {
    checkInput('The last argument of list', OPTIONS.list, options);
    const page = new PageRequest(options, this.database.limits, [CURSOR_PART.bigint]);
    const record =
      options.record === undefined ? undefined : await this.model.findKey(options.record, options);
    const batch = options.batch === undefined ? null : checkId('batch', options.batch);
    const rows = await this.database.query<ScheduleRow>(
      `SELECT ${SCHEDULE_COLUMNS}, snapshots.will_fail(schedule, $9, $8) AS "willFail"
       FROM snapshots.schedule
       WHERE ($1::integer IS NULL OR schedule.table_id = $1 AND schedule.key = $2 OR $7 AND EXISTS (
           SELECT FROM snapshots.choice
           JOIN snapshots.batch ON batch.id = choice.holder AND batch.published_at IS NULL
           WHERE (choice.holder, choice.table_id, choice.key) = (schedule.batch_id, $1, $2)))
         AND ($3::text IS NULL OR schedule.state = $3)
         AND ($4::bigint IS NULL OR schedule.id < $4)
         AND ($6::bigint IS NULL OR schedule.batch_id = $6)
         AND snapshots.may_see_schedule(schedule)
       ORDER BY schedule.id DESC
       LIMIT $5`,
      [
        record?.table.id ?? null,
        record?.key ?? null,
        options.state ?? null,
        ...page.after,
        page.fetch,
        batch,
        options.withBatches ?? false,
        this.database.walkLimits,
        this.rule.json,
      ],
      options,
    );
    const { items, next } = page.cut(rows, ({ id }) => [id]);
    return { items: items.map((row) => scheduleOf(this.model, row)), next };
  }

  /** A second call changes nothing. A schedule that has run is refused. */
  async cancel(id: string | number, options: ManagerOption = {}): Promise<Schedule> {
    checkInput('The last argument of cancel', ONLY_MANAGER, options);
    return this.database.transaction(options, async (manager) => {
      const [row] = await this.database.query<ScheduleRow | undefined>(
        `SELECT ${SCHEDULE_COLUMNS}
         FROM snapshots.schedule
         WHERE schedule.id = $1
           AND snapshots.may_see_schedule(schedule)
         FOR UPDATE OF schedule`,
        [CURSOR_PART.bigint.test(String(id)) ? id : null],
        { manager },
      );
      if (!row) {
        const named = JSON.stringify(String(id).slice(0, 80));
        throw new SnapshotsError('NOT_FOUND', `There is no schedule ${named}. Check the id.`);
      }
      if (row.state === 'done' || row.state === 'failed') {
        throw new SnapshotsError('REFUSED', `Schedule ${row.id} has already run, so it cannot be cancelled.`);
      }
      if (row.state === 'pending') {
        await this.database.query(`UPDATE snapshots.schedule SET state = 'cancelled' WHERE id = $1`, [id], {
          manager,
        });
        await this.choices.drop(row.id, { manager });
        if (this.isEnabled) await this.scheduler.remove(jobOf(row), manager);
      }
      return scheduleOf(this.model, { ...row, state: 'cancelled' });
    });
  }

  /** Otherwise the first schedule would open pg-boss inside its transaction, and need a second connection for that. */
  async onModuleInit(): Promise<void> {
    if (this.isEnabled && this.scheduler instanceof PgBossScheduler) await this.scheduler.connect();
  }

  async onApplicationBootstrap(): Promise<void> {
    if (!this.isEnabled) return;
    await this.scheduler.start((id) => this.runner.run(id));
    // An instance that died in the middle of a job left it marked as taken.
    const overdue = await this.database.query<ScheduleRow>(
      `SELECT ${SCHEDULE_COLUMNS}
       FROM snapshots.schedule
       WHERE schedule.state = 'pending'
         AND schedule.run_at <= now()
       ORDER BY schedule.run_at`,
    );
    for (const row of overdue) await this.scheduler.add(jobOf(row), this.database.dataSource.manager);
  }

  async onModuleDestroy(): Promise<void> {
    if (!this.isEnabled) return;
    this.runner.stop();
    await this.scheduler.stop();
  }

  private async once(
    action: Chosen['action'],
    record: RecordLike,
    options: SchedulePublishOptions,
  ): Promise<Schedule> {
    const { database } = this;
    const runAt = this.checkLater(options);
    const ifMatch = expectedEtag(options.ifMatch);
    const [choice] = await this.choices.make(action, [record], { ...options, isForLater: true });
    const { table_id, key, locale, held, held_fields, columns } = choice.chosen;
    const isPinned = options.from !== undefined;
    const isJoined = database.inTransaction(options);

    return database.retrying(options, async (manager) => {
      await database.value('snapshots.keep_record($1, $2)', [table_id, key], { manager });
      const [{ mark }] = await database.query<{ mark: string }>(
        `SELECT snapshots.mark_of_draft($1, $2, $3) AS mark, snapshots.check_etag($1, $2, $4, etag, $3)
         FROM snapshots.status($1, $2, $3)`,
        [table_id, key, database.walkLimits, ifMatch],
        { manager },
      );
      const draftMark = isPinned ? PINNED_MARK : ifMatch === null ? null : mark;
      const schedule = await this.insert(
        {
          action,
          table_id,
          key,
          run_at: runAt,
          if_match: ifMatch,
          draft_mark: draftMark,
          override: options.override,
        },
        manager,
      );
      // The schedule's own row says all of a plain publish or unpublish.
      if (isPinned || locale || held || held_fields || columns)
        await this.choices.keep(schedule.id, choice, { manager, isJoined, follows: !isPinned });
      return schedule;
    });
  }

  private checkLater({ at, override }: ScheduleOptions & OverrideOption): string {
    if (override !== undefined) checkMessage(override, this.database.limits, 'override');
    this.requireEnabled();
    requireDraft(this.database.scope, 'Scheduling');
    return checkInput('at', DATE, at).toISOString();
  }

  private async insert(fields: object, manager: EntityManager): Promise<Schedule> {
    const { author, context } = this.database.scope.current;
    const [row] = await this.database.query<ScheduleRow>(
      `WITH schedule AS (
         INSERT INTO snapshots.schedule
           (id, run_at, table_id, key, action, cron, options, if_match, draft_mark, author, context, batch_id, override)
         SELECT nextval('snapshots.clock'),
           run_at, table_id, key, action, cron, options, if_match, draft_mark, author, context, batch_id, override
         FROM jsonb_populate_record(NULL::snapshots.schedule, $1)
         RETURNING *
       )
       SELECT ${SCHEDULE_COLUMNS}
       FROM schedule`,
      [toJsonb({ ...fields, author, context })],
      { manager },
    );
    await this.scheduler.add(jobOf(row), manager);
    return scheduleOf(this.model, row);
  }

  private requireEnabled(): void {
    if (this.isEnabled) return;
    throw new SnapshotsError(
      'INVALID_OPTIONS',
      'Scheduling is off. Install pg-boss and pass scheduling: true to SnapshotsModule.forRoot.',
    );
  }
}
