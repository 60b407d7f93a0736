import { Inject, Injectable, type OnApplicationBootstrap, type OnModuleDestroy } from '@nestjs/common';
import type { EntityManager } from 'typeorm';
import { ContentModel, type StoredSubject } from '../content/content-model.js';
import type { RecordLike } from '../content/record-ref.js';
import { Database, type ManagerOption } from '../database/database.js';
import { CURSOR_PART, type Paged, type PageOptions, PageRequest } from '../database/paging.js';
import { checkDate, toJsonb } from '../database/stored-text.js';
import { checkKeys } from '../errors/check-keys.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { expectedEtag, type IfMatchOption } from '../publishing/status.js';
import { requireDraft } from '../stages/pins.js';
import { checkCount, checkFlag } from '../maintenance/prune.service.js';
import { ScheduleRunner } from './schedule-runner.js';
import { DRAFT_MARK, type PruneScheduleOptions, type Schedule, SCHEDULING } from './schedule.js';
import { jobOf, Scheduler } from './scheduler.js';

export interface ScheduleOptions extends ManagerOption {
  /** A time that has passed means as soon as possible. */
  at: Date;
}

export interface ScheduleListOptions extends PageOptions, ManagerOption {
  record?: RecordLike;
  state?: Schedule['state'];
}

type Row = Omit<Schedule, 'subject'> & {
  subject: StoredSubject | null;
  options: PruneScheduleOptions | null;
};

const IS_VISIBLE = '(schedule.key IS NULL OR snapshots.may_see_record(schedule.table_id, schedule.key))';

const COLUMNS = `
  schedule.id::text AS id,
  schedule.action,
  schedule.run_at AS "runAt",
  schedule.cron,
  schedule.if_match AS "ifMatch",
  schedule.author,
  schedule.state,
  schedule.error,
  schedule.error_code AS "errorCode",
  schedule.options,
  (
    SELECT snapshots.subject(head.table_id, head.key, head.data)
    FROM snapshots.head(schedule.table_id, schedule.key) head
  ) AS subject`;

const STATES = ['pending', 'done', 'failed', 'cancelled'];

/** Publishes, unpublishes and prunes later. Switch it on with the `scheduling` option. */
@Injectable()
export class ScheduleService implements OnApplicationBootstrap, OnModuleDestroy {
  constructor(
    private readonly database: Database,
    private readonly model: ContentModel,
    private readonly scheduler: Scheduler,
    private readonly runner: ScheduleRunner,
    @Inject(SCHEDULING) readonly isEnabled: boolean,
  ) {}

  /**
   * Publishes the record's graph as it then is. With `ifMatch`, which must be current now, it is published
   * only if nobody has edited it meanwhile.
   */
  async publish(record: RecordLike, options: ScheduleOptions & IfMatchOption): Promise<Schedule> {
    checkKeys('A scheduled publish', options, ['at', 'ifMatch', 'manager'], 'INVALID_ARGUMENT');
    return this.once('publish', record, options);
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
      const [current] = await this.database.query<(Row & { same: boolean }) | undefined>(
        `SELECT ${COLUMNS}, schedule.options = $1 AS same
         FROM snapshots.schedule
         WHERE schedule.state = 'pending'
           AND schedule.run_at IS NULL`,
        [rule],
        { manager },
      );
      if (current?.same) return this.schedule(current);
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
    if (options.state !== undefined && !STATES.includes(options.state)) {
      throw new SnapshotsError('INVALID_ARGUMENT', `state must be one of: ${STATES.join(', ')}.`);
    }
    const rows = await this.database.query<Row>(
      `SELECT ${COLUMNS}
       FROM snapshots.schedule
       WHERE ($1::integer IS NULL OR schedule.table_id = $1 AND schedule.key = $2)
         AND ($3::text IS NULL OR schedule.state = $3)
         AND ($4::bigint IS NULL OR schedule.id < $4)
         AND ${IS_VISIBLE}
       ORDER BY schedule.id DESC
       LIMIT $5`,
      [record?.table.id ?? null, record?.key ?? null, options.state ?? null, ...page.after, page.fetch],
      options,
    );
    const { items, next } = page.cut(rows, ({ id }) => [id]);
    return { items: items.map((row) => this.schedule(row)), next };
  }

  /** A second call changes nothing. A schedule that has run is refused. */
  cancel(id: string | number, options: ManagerOption = {}): Promise<Schedule> {
    return this.database.transaction(options, async (manager) => {
      const [row] = await this.database.query<Row | undefined>(
        `SELECT ${COLUMNS}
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
        if (this.isEnabled) await this.scheduler.remove(jobOf(row), manager);
      }
      return this.schedule({ ...row, state: 'cancelled' });
    });
  }

  async onApplicationBootstrap(): Promise<void> {
    if (!this.isEnabled) return;
    await this.scheduler.start((id) => this.runner.run(id));
    // An instance that died in the middle of a job left it marked as taken.
    const overdue = await this.database.query<Row>(
      `SELECT ${COLUMNS}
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
    action: string,
    record: RecordLike,
    options: ScheduleOptions & IfMatchOption,
  ): Promise<Schedule> {
    const { database } = this;
    this.requireEnabled();
    requireDraft(database.scope, 'Scheduling');
    const { table, key } = await this.model.findKey(record, options);
    const runAt = checkDate('at', options.at, 'INVALID_ARGUMENT');
    const ifMatch = expectedEtag(options.ifMatch);
    if (action === 'unpublish' && !table.staged) {
      throw new SnapshotsError(
        'INVALID_ARGUMENT',
        `${table.type} has staged: false, so it is always live. Delete the record to take it off.`,
      );
    }
    return database.transaction(options, async (manager) => {
      const [{ mark }] = await database.query<{ mark: string }>(
        `SELECT ${DRAFT_MARK} AS mark, snapshots.check_etag($1, $2, $4, etag)
         FROM snapshots.status($1, $2, $3)`,
        [table.id, key, database.walkLimits, ifMatch],
        { manager },
      );
      const tie = ifMatch === null ? {} : { if_match: ifMatch, draft_mark: mark };
      return this.insert({ action, table_id: table.id, key, run_at: runAt, ...tie }, manager);
    });
  }

  private async insert(fields: object, manager: EntityManager): Promise<Schedule> {
    const [row] = await this.database.query<Row>(
      `WITH schedule AS (
         INSERT INTO snapshots.schedule
           (id, run_at, table_id, key, action, cron, options, if_match, draft_mark, author)
         SELECT nextval('snapshots.clock'),
           run_at, table_id, key, action, cron, options, if_match, draft_mark, author
         FROM jsonb_populate_record(NULL::snapshots.schedule, $1)
         RETURNING *
       )
       SELECT ${COLUMNS}
       FROM schedule`,
      [toJsonb({ ...fields, author: this.database.scope.current.author })],
      { manager },
    );
    await this.scheduler.add(jobOf(row), manager);
    return this.schedule(row);
  }

  private async lockPruningRule(manager: EntityManager): Promise<void> {
    await this.database.value(`pg_advisory_xact_lock(hashtextextended('@schema@ pruning rule', 0))`, [], {
      manager,
    });
  }

  private schedule({
    id,
    action,
    subject,
    runAt,
    cron,
    ifMatch,
    author,
    state,
    error,
    errorCode,
  }: Row): Schedule {
    return {
      id,
      action,
      subject: subject && this.model.subject(subject),
      runAt,
      cron,
      ifMatch,
      author,
      state,
      error,
      errorCode,
    };
  }

  private requireEnabled(): void {
    if (this.isEnabled) return;
    throw new SnapshotsError(
      'INVALID_OPTIONS',
      'Scheduling is off. Install pg-boss and pass scheduling: true to SnapshotsModule.forRoot.',
    );
  }
}

/** The options as they are stored. */
function checkRule(options: PruneScheduleOptions): string {
  const keys = ['cron', 'timeZone', 'olderThanDays', 'keepLast', 'includePending', 'manager'];
  checkKeys('Regular pruning', options, keys, 'INVALID_ARGUMENT');
  const { cron, timeZone = 'UTC', olderThanDays, keepLast, includePending = false } = options;
  const refuse = (message: string): never => {
    throw new SnapshotsError('INVALID_ARGUMENT', message);
  };
  if (typeof cron !== 'string' || cron.trim().split(/\s+/).length !== 5) {
    refuse(`cron must have five fields, such as "0 3 * * *", not ${JSON.stringify(cron)}.`);
  }
  try {
    new Intl.DateTimeFormat('en', { timeZone });
  } catch {
    refuse(`timeZone must be a name such as "Europe/Berlin", not ${JSON.stringify(timeZone)}.`);
  }
  if (olderThanDays === undefined && keepLast === undefined) {
    refuse('Regular pruning was not told what to keep. Give olderThanDays, keepLast or both.');
  }
  checkCount('olderThanDays', olderThanDays, 100_000);
  checkCount('keepLast', keepLast);
  checkFlag('includePending', includePending);
  return toJsonb({ cron, timeZone, olderThanDays, keepLast, includePending });
}
