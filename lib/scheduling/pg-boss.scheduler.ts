import { AsyncLocalStorage } from 'node:async_hooks';
import { Logger } from '@nestjs/common';
import type { EntityManager } from 'typeorm';
import type { Database } from '../database/database.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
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

interface Connection {
  query(text: string, values?: unknown[]): Promise<unknown>;
}

/** Pruning has a queue of its own, so that a long run delays no publish. */
const ONCE = 'publishing';
const REGULAR = 'pruning';
/** Taken in one poll, so that many publishes set for one time are not spread over as many polls. */
const JOBS_A_POLL = 50;

/** pg-boss cannot be given a transaction for every call, so its statements find it here. */
const joined = new AsyncLocalStorage<{ connection?: Connection }>();

/** Keeps time with pg-boss, in the schema `<schema>_jobs` and on the data source's own pool. */
export class PgBossScheduler extends Scheduler {
  private readonly logger = new Logger('Snapshots');
  private boss?: Promise<Boss>;

  constructor(
    private readonly database: Database,
    private readonly options: SchedulingOptions & { mayInstall: boolean },
  ) {
    super();
  }

  /** Loads pg-boss and, where allowed, makes its tables and the queues. */
  async connect(): Promise<void> {
    await this.connected();
  }

  async start(run: (id: string) => Promise<void>): Promise<void> {
    const boss = await this.connected();
    await this.restoreLostJobs();
    const options = { pollingIntervalSeconds: this.options.pollSeconds ?? 2, batchSize: JOBS_A_POLL };
    for (const queue of [ONCE, REGULAR]) {
      await boss.work(queue, options, async (jobs) => {
        const errors: unknown[] = [];
        for (const { data } of jobs) await run(data.id).catch((error: unknown) => errors.push(error));
        if (errors.length > 0) throw errors[0];
      });
    }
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
        // Only the database's errors have a severity; the others come from parsing the expression.
        if ('severity' in error) throw error;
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
    const boss = await this.boss?.catch(() => undefined);
    await boss?.stop({ graceful: true, close: false });
  }

  /** The schedules outlive the queue, which may have been dropped. Overdue ones are added at each boot anyway. */
  private async restoreLostJobs(): Promise<void> {
    const { manager } = this.database.dataSource;
    const lost = await this.database.query<StoredJob>(
      `SELECT schedule.id::text AS id, schedule.run_at AS "runAt", schedule.options
       FROM snapshots.schedule schedule
       WHERE schedule.state = 'pending'
         AND CASE
           WHEN schedule.run_at IS NULL THEN NOT EXISTS (SELECT FROM "@schema@_jobs".schedule WHERE name = $2)
           ELSE schedule.run_at > now() AND schedule.id::text NOT IN (
             SELECT job.data ->> 'id'
             FROM "@schema@_jobs".job job
             WHERE job.name = $1 AND job.state = 'created' AND job.data ? 'id') END`,
      [ONCE, REGULAR],
      { manager },
    );
    for (const schedule of lost) await this.add(jobOf(schedule), manager);
  }

  private async within(manager: EntityManager, work: (boss: Boss) => Promise<unknown>): Promise<void> {
    const boss = await this.connected();
    const store = { connection: (await manager.queryRunner?.connect()) as Connection | undefined };
    try {
      await joined.run(store, () => work(boss));
    } finally {
      store.connection = undefined;
    }
  }

  private connected(): Promise<Boss> {
    return (this.boss ??= this.open());
  }

  private async open(): Promise<Boss> {
    const { dataSource, schema } = this.database;
    const { master: pool } = dataSource.driver as unknown as { master: Connection };
    const executeSql: Connection['query'] = (text, values) =>
      (joined.getStore()?.connection ?? pool).query(text, values);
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
    boss.on('error', (error) => this.logger.error(`pg-boss failed: ${error.message}`, error.stack));
    await boss.start().catch((error: Error) => {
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
