import {
  Inject,
  Injectable,
  type OnApplicationBootstrap,
  type OnModuleDestroy,
  type OnModuleInit,
} from '@nestjs/common';
import type { EntityManager } from 'typeorm';
import { Choices } from '../batches/choices.js';
import { checkId } from '../batches/ids.js';
import { ContentModel } from '../content/content-model.js';
import type { RecordLike } from '../content/record-ref.js';
import { Database, type ManagerOption } from '../database/database.js';
import { CURSOR_PART, type Paged, type PageOptions, PageRequest } from '../database/paging.js';
import type { Point } from '../database/scope.js';
import { checkDate, toJsonb } from '../database/stored-text.js';
import { checkKeys } from '../errors/check-keys.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { requireStaged } from '../changes/choice.js';
import { expectedEtag, type IfMatchOption } from '../status/status.js';
import { requireDraft } from '../stages/pins.js';
import { PointResolver } from '../points/point-resolver.js';
import { PgBossScheduler } from './pg-boss.scheduler.js';
import { checkRule } from './pruning-rule.js';
import { SCHEDULE_COLUMNS, scheduleOf, type ScheduleRow } from './schedule-row.js';
import { ScheduleRunner } from './schedule-runner.js';
import { DRAFT_MARK, PINNED_MARK, type PruneScheduleOptions, type Schedule, SCHEDULING } from './schedule.js';
import { jobOf, Scheduler } from './scheduler.js';

export interface ScheduleOptions extends ManagerOption {
  /** A time that has passed means as soon as possible. */
  at: Date;
}

type PublishLaterOptions = ScheduleOptions & IfMatchOption & { from?: Point };

export interface ScheduleListOptions extends PageOptions, ManagerOption {
  record?: RecordLike;
  batch?: string | number;
  state?: Schedule['state'];
}

const IS_VISIBLE = `CASE
  WHEN schedule.key IS NOT NULL THEN snapshots.may_see_record(schedule.table_id, schedule.key)
  ELSE snapshots.may_see_choices(schedule.batch_id) END`;

const STATES = ['pending', 'done', 'failed', 'cancelled'];

/** Publishes, unpublishes and prunes later. Switch it on with the `scheduling` option. */
@Injectable()
export class ScheduleService implements OnModuleInit, OnApplicationBootstrap, OnModuleDestroy {
  constructor(
    private readonly database: Database,
    private readonly model: ContentModel,
    private readonly scheduler: Scheduler,
    private readonly runner: ScheduleRunner,
    private readonly points: PointResolver,
    private readonly choices: Choices,
    @Inject(SCHEDULING) readonly isEnabled: boolean,
  ) {}

  /**
   * Publishes the record's graph as it then is. With `ifMatch`, which must be current now, it is published
   * only if nobody has edited it meanwhile. With `from`, that state is pinned now, and later edits stay pending.
   */
  async publish(record: RecordLike, options: PublishLaterOptions): Promise<Schedule> {
    checkKeys('A scheduled publish', options, ['at', 'from', 'ifMatch', 'manager'], 'INVALID_ARGUMENT');
    return this.once('publish', record, options);
  }

  /** Publishes the batch with the members that it then has. */
  async publishBatch(id: string | number, options: ScheduleOptions): Promise<Schedule> {
    checkKeys('A scheduled batch', options, ['at', 'manager'], 'INVALID_ARGUMENT');
    const runAt = this.checkTime(options);
    const batch = checkId('batch', id);
    return this.database.transaction(options, async (manager) => {
      await this.database.value('snapshots.open_batch($1)', [batch], { manager });
      return this.insert({ action: 'publish', batch_id: batch, run_at: runAt }, manager);
    });
  }

  async unpublish(record: RecordLike, options: ScheduleOptions): Promise<Schedule> {
    checkKeys('A scheduled unpublish', options, ['at', 'manager'], 'INVALID_ARGUMENT');
    return this.once('unpublish', record, options);
  }

  /** Sets the regular pruning, in place of any other. The same options again change nothing, so call it at boot. */
  async prune(options: PruneScheduleOptions & ManagerOption): Promise<Schedule> {
    this.requireEnabled();
    const rule = checkRule(options);
    return this.database.transaction(options, async (manager) => {
      await this.lockPruningRule(manager);
      const [current] = await this.database.query<(ScheduleRow & { same: boolean }) | undefined>(
        `SELECT ${SCHEDULE_COLUMNS}, schedule.options = $1 AS same
         FROM snapshots.schedule
         WHERE schedule.state = 'pending'
           AND schedule.run_at IS NULL`,
        [rule],
        { manager },
      );
      if (current?.same) return scheduleOf(this.model, current);
      if (current) await this.cancel(current.id, { manager });
      return this.insert(
        { action: 'prune', cron: options.cron, options: JSON.parse(rule) as object },
        manager,
      );
    });
  }

  /** Newest first. */
  async list(options: ScheduleListOptions = {}): Promise<Paged<Schedule>> {
    const page = new PageRequest(options, this.database.limits, [CURSOR_PART.bigint]);
    const record =
      options.record === undefined ? undefined : await this.model.findKey(options.record, options);
    const batch = options.batch === undefined ? null : checkId('batch', options.batch);
    if (options.state !== undefined && !STATES.includes(options.state)) {
      throw new SnapshotsError('INVALID_ARGUMENT', `state must be one of: ${STATES.join(', ')}.`);
    }
    const rows = await this.database.query<ScheduleRow>(
      `SELECT ${SCHEDULE_COLUMNS}
       FROM snapshots.schedule
       WHERE ($1::integer IS NULL OR schedule.table_id = $1 AND schedule.key = $2)
         AND ($3::text IS NULL OR schedule.state = $3)
         AND ($4::bigint IS NULL OR schedule.id < $4)
         AND ($6::bigint IS NULL OR schedule.batch_id = $6)
         AND ${IS_VISIBLE}
       ORDER BY schedule.id DESC
       LIMIT $5`,
      [
        record?.table.id ?? null,
        record?.key ?? null,
        options.state ?? null,
        ...page.after,
        page.fetch,
        batch,
      ],
      options,
    );
    const { items, next } = page.cut(rows, ({ id }) => [id]);
    return { items: items.map((row) => scheduleOf(this.model, row)), next };
  }

  /** A second call changes nothing. A schedule that has run is refused. */
  cancel(id: string | number, options: ManagerOption = {}): Promise<Schedule> {
    return this.database.transaction(options, async (manager) => {
      const [row] = await this.database.query<ScheduleRow | undefined>(
        `SELECT ${SCHEDULE_COLUMNS}
         FROM snapshots.schedule
         WHERE schedule.id = $1
           AND ${IS_VISIBLE}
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

  private async once(action: string, record: RecordLike, options: PublishLaterOptions): Promise<Schedule> {
    const { database } = this;
    const runAt = this.checkTime(options);
    const found = await this.model.findKey(record, options);
    const { table, key } = found;
    const ifMatch = expectedEtag(options.ifMatch);
    if (action === 'unpublish') requireStaged(found);
    const source =
      options.from === undefined
        ? undefined
        : await this.points.resolveToKeep(options.from, 'graph', options);
    const isJoined = database.inTransaction(options);

    return database.retrying(options, async (manager) => {
      await database.value('snapshots.keep_record($1, $2)', [table.id, key], { manager });
      const [{ mark }] = await database.query<{ mark: string }>(
        `SELECT ${DRAFT_MARK} AS mark, snapshots.check_etag($1, $2, $4, etag)
         FROM snapshots.status($1, $2, $3)`,
        [table.id, key, database.walkLimits, ifMatch],
        { manager },
      );
      const draftMark = source ? PINNED_MARK : ifMatch === null ? null : mark;
      const schedule = await this.insert(
        { action, table_id: table.id, key, run_at: runAt, if_match: ifMatch, draft_mark: draftMark },
        manager,
      );
      if (source) await this.choices.keep(schedule.id, 'publish', found, source, { manager, isJoined });
      return schedule;
    });
  }

  private checkTime({ at }: ScheduleOptions): string {
    this.requireEnabled();
    requireDraft(this.database.scope, 'Scheduling');
    return checkDate('at', at, 'INVALID_ARGUMENT');
  }

  private async insert(fields: object, manager: EntityManager): Promise<Schedule> {
    const [row] = await this.database.query<ScheduleRow>(
      `WITH schedule AS (
         INSERT INTO snapshots.schedule
           (id, run_at, table_id, key, action, cron, options, if_match, draft_mark, author, batch_id)
         SELECT nextval('snapshots.clock'),
           run_at, table_id, key, action, cron, options, if_match, draft_mark, author, batch_id
         FROM jsonb_populate_record(NULL::snapshots.schedule, $1)
         RETURNING *
       )
       SELECT ${SCHEDULE_COLUMNS}
       FROM schedule`,
      [toJsonb({ ...fields, author: this.database.scope.current.author })],
      { manager },
    );
    await this.scheduler.add(jobOf(row), manager);
    return scheduleOf(this.model, row);
  }

  private async lockPruningRule(manager: EntityManager): Promise<void> {
    await this.database.value(`pg_advisory_xact_lock(hashtextextended('@schema@ pruning rule', 0))`, [], {
      manager,
    });
  }

  private requireEnabled(): void {
    if (this.isEnabled) return;
    throw new SnapshotsError(
      'INVALID_OPTIONS',
      'Scheduling is off. Install pg-boss and pass scheduling: true to SnapshotsModule.forRoot.',
    );
  }
}
