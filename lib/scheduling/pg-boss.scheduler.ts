import { setTimeout as sleep } from 'node:timers/promises';
import { Logger } from '@nestjs/common';
import type { EntityManager } from 'typeorm';
import type { Database } from '../database/database.js';
import { SHUTDOWN_WAIT_MS, waitAtShutdown } from '../database/shutdown.js';
import { isTemporary } from '../database/temporary-failures.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { PgBossConnection } from './pg-boss-connection.js';
import type { SchedulingOptions } from './schedule.js';
import { jobOf, type ScheduledJob, Scheduler, type StoredJob } from './scheduler.js';

/** What pg-boss 10 and its later majors have in common. */
interface Boss {
  on(event: 'error', listener: (error: Error) => void): unknown;
  start(): Promise<unknown>;
  stop(options: object): Promise<void>;
  getQueue(name: string): Promise<unknown>;
  createQueue(name: string): Promise<void>;
  send(name: string, data: object, options: object): Promise<unknown>;
  schedule(name: string, cron: string, data: object, options: object): Promise<void>;
  unschedule(name: string): Promise<void>;
  work(
    name: string,
    options: object,
    handler: (jobs: { data: { id: string } }[]) => unknown,
  ): Promise<unknown>;
}

type BossClass = new (options: object) => Boss;

type Run = (id: string) => Promise<void>;

/** Pruning has a queue of its own, so that a long run delays no publish. */
const ONCE = 'publishing';
const REGULAR = 'pruning';
/** Taken in one poll, so that many publishes set for one time are not spread over as many polls. */
const JOBS_A_POLL = 50;
/** Once in this many polls, an instance looks for schedules that are due and have no job. */
const POLLS_A_SWEEP = 3;

/** Keeps time with pg-boss, in the schema `<schema>_jobs` and on the data source's own pool. */
export class PgBossScheduler extends Scheduler {
  private readonly logger = new Logger('Snapshots');
  private readonly stopping = new AbortController();
  private readonly connection: PgBossConnection;
  private readonly pollSeconds: number;
  private boss?: Promise<Boss>;

  constructor(
    private readonly database: Database,
    private readonly options: SchedulingOptions & { mayInstall: boolean },
  ) {
    super();
    this.connection = new PgBossConnection(database.dataSource);
    this.pollSeconds = options.pollSeconds ?? 2;
  }

  /** Loads pg-boss and, where allowed, makes its tables and the queues. */
  connect(): Promise<Boss> {
    return (this.boss ??= this.open());
  }

  async start(run: Run): Promise<void> {
    const boss = await this.connect();
    await this.restoreLostJobs('future');
    const options = { pollingIntervalSeconds: this.pollSeconds, batchSize: JOBS_A_POLL };
    const work = (queue: string, deliver: (ids: string[]) => Promise<void>): Promise<unknown> =>
      boss.work(queue, options, (jobs) =>
        this.connection.untilClosed(deliver(jobs.map(({ data }) => data.id))),
      );
    await work(ONCE, (ids) => this.deliverOnce(ids, run));
    await work(REGULAR, (ids) => this.deliverRegular(ids, run));
    this.sweep().catch((error: Error) => this.report(error));
  }

  async add(job: ScheduledJob, manager: EntityManager): Promise<void> {
    const data = { id: job.id };
    if (job.cron === undefined) {
      const retries = { retryLimit: 20, retryDelay: 2, retryBackoff: true, expireInSeconds: 120 };
      return this.within(manager, (boss) => boss.send(ONCE, data, { startAfter: job.runAt, ...retries }));
    }
    const options = { tz: job.timeZone, retryLimit: 0, expireInSeconds: 23 * 3600 };
    await this.within(manager, (boss) =>
      boss.schedule(REGULAR, job.cron, data, options).catch((error: Error) => {
        // What does not come from the database or its connection comes from parsing the expression.
        if ('severity' in error || 'syscall' in error || isTemporary(error)) throw error;
        throw new SnapshotsError(
          'INVALID_ARGUMENT',
          `cron ${JSON.stringify(job.cron)} cannot be used: ${error.message}. Give five fields, such as "0 3 * * *".`,
        );
      }),
    );
  }

  async remove(job: ScheduledJob, manager: EntityManager): Promise<void> {
    if (job.cron !== undefined) await this.within(manager, (boss) => boss.unschedule(REGULAR));
  }

  async stop(): Promise<void> {
    if (this.isStopped) return;
    this.stopping.abort();
    const boss = await this.boss?.catch(() => undefined);
    // What could not be written to the queue is made up for by a sweep, so it must not fail the shutdown.
    const stopped = boss
      ?.stop({ graceful: true, close: false, timeout: SHUTDOWN_WAIT_MS })
      .catch(() => undefined);
    await waitAtShutdown('The work on schedules', stopped);
    this.connection.close();
    await stopped;
  }

  private get isStopped(): boolean {
    return this.stopping.signal.aborted;
  }

  /**
   * After a schedule's own failure, pg-boss delivers it again with growing pauses, a limited number of times. One that
   * could not be tried is left to the sweep, which neither slows down nor gives up.
   */
  private async deliverOnce(ids: string[], run: Run): Promise<void> {
    const errors: unknown[] = [];
    for (const id of ids) {
      if (!this.isStopped) await run(id).catch((error: unknown) => errors.push(error));
    }
    for (const error of errors) if (!isTemporary(error)) throw error;
  }

  /** Nothing says that a run of the regular pruning is overdue, so it is tried again here. */
  private async deliverRegular(ids: string[], run: Run): Promise<void> {
    for (const id of ids) {
      const hasRun = (): Promise<boolean> =>
        run(id).then(
          () => true,
          () => false,
        );
      while (!this.isStopped && !(await hasRun())) await this.pause();
    }
  }

  private async sweep(): Promise<void> {
    while (await this.pause()) {
      if (!this.database.dataSource.isInitialized) {
        this.logger.warn('The data source has been closed, so this instance runs no more schedules.');
        return this.stop();
      }
      await this.restoreLostJobs('due').catch((error: Error) => this.report(error));
    }
  }

  /** Gives false if the scheduler stops meanwhile. */
  private pause(): Promise<boolean> {
    const { signal } = this.stopping;
    return sleep(this.pollSeconds * POLLS_A_SWEEP * 1000, true, { signal }).catch(() => false);
  }

  /** The schedules outlive their jobs: the queue may have been dropped, or a job taken by an instance that has died. */
  private async restoreLostJobs(which: 'due' | 'future'): Promise<void> {
    const { database } = this;
    const { rows } = (await this.connection.executeSql(
      database.sql(
        `SELECT schedule.id::text AS id, schedule.run_at AS "runAt", schedule.options
         FROM snapshots.schedule schedule
         WHERE schedule.state = 'pending'
           AND ${which === 'due' ? 'schedule.run_at <= now()' : 'coalesce(schedule.run_at > now(), true)'}
           AND CASE
             WHEN schedule.run_at IS NULL THEN NOT EXISTS (SELECT FROM "@schema@_jobs".schedule WHERE name = $2)
             ELSE schedule.id::text NOT IN (
               SELECT job.data ->> 'id'
               FROM "@schema@_jobs".job job
               WHERE job.name = $1 AND job.state < 'active' AND job.data ? 'id') END
         ORDER BY schedule.run_at`,
      ),
      [ONCE, REGULAR],
    )) as { rows: StoredJob[] };
    for (const schedule of rows) await this.add(jobOf(schedule), database.dataSource.manager);
  }

  private async within(manager: EntityManager, work: (boss: Boss) => Promise<unknown>): Promise<void> {
    const boss = await this.connect();
    await this.connection.within(manager, () => work(boss));
  }

  private report({ message, stack }: Error): void {
    if (!this.isStopped) this.logger.error(`pg-boss failed: ${message}`, stack);
  }

  private async open(): Promise<Boss> {
    const { schema } = this.database;
    const { executeSql } = this.connection;
    const { mayInstall } = this.options;
    if (
      !mayInstall &&
      !(await this.database.value<boolean>(`to_regnamespace('@schema@_jobs') IS NOT NULL`))
    ) {
      throw new SnapshotsError(
        'SCHEMA_DRIFT',
        `Scheduling is on, but its schema ${schema}_jobs is not installed. Run "nestjs-snapshots install" with the scheduling option.`,
      );
    }
    const boss = new (await load())({ db: { executeSql }, schema: `${schema}_jobs`, migrate: mayInstall });
    boss.on('error', (error) => this.report(error));
    await boss.start().catch((error: Error) => {
      if (isTemporary(error)) throw error;
      // Only pg-boss's own errors have no severity and no code.
      if ('severity' in error || ('code' in error && error.code !== 'ERR_ASSERTION')) throw error;
      throw new SnapshotsError(
        'SCHEMA_DRIFT',
        `pg-boss cannot use the schema ${schema}_jobs: ${error.message}. If another major version of pg-boss made it, ` +
          `stop the application, run DROP SCHEMA ${schema}_jobs CASCADE, and install again. No schedule is lost.`,
      );
    });
    try {
      for (const queue of [ONCE, REGULAR]) await createQueue(boss, queue);
    } catch (error) {
      await boss.stop({ graceful: false, close: false });
      throw error;
    }
    return boss;
  }
}

/** Instances that start together can deadlock in the DDL of their queues. The one that loses tries again. */
async function createQueue(boss: Boss, name: string, attemptsLeft = 5): Promise<void> {
  try {
    if (!(await boss.getQueue(name))) await boss.createQueue(name);
  } catch (error) {
    if (attemptsLeft === 1 || (error as { code?: string }).code !== '40P01') throw error;
    await createQueue(boss, name, attemptsLeft - 1);
  }
}

async function load(): Promise<BossClass> {
  try {
    const loaded = (await import('pg-boss')) as unknown as { PgBoss: BossClass } | { default: BossClass };
    return 'PgBoss' in loaded ? loaded.PgBoss : loaded.default;
  } catch (error) {
    throw new SnapshotsError(
      'INVALID_OPTIONS',
      `Scheduling is on, but pg-boss could not be loaded (${(error as Error).message.split('\n')[0]}). ` +
        'Install pg-boss (version 10 on Node 20), or provide a Scheduler of your own.',
    );
  }
}
