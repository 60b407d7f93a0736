import type { EntityManager } from 'typeorm';

/** When a schedule is due: once at `runAt`, or again and again by `cron`. At most one has a cron at a time. */
export type ScheduledJob =
  | { id: string; runAt: Date; cron?: undefined }
  | { id: string; runAt?: undefined; cron: string; timeZone: string };

/** What a schedule's row says of its job. Only regular pruning has options. */
export interface StoredJob {
  id: string;
  runAt: Date | null;
  options: { cron: string; timeZone?: string } | null;
}

export function jobOf({ id, runAt, options }: StoredJob): ScheduledJob {
  return options ? { id, cron: options.cron, timeZone: options.timeZone! } : { id, runAt: runAt! };
}

/**
 * Keeps time for `ScheduleService`. The built-in one uses pg-boss; provide your own class in its place to use
 * another queue. It must deliver each job at least once. A second delivery does no harm.
 */
export abstract class Scheduler {
  /** From now on, calls `run` with the id of each job that is due, and again later if `run` rejects. */
  abstract start(run: (id: string) => Promise<void>): Promise<void>;

  /**
   * `manager` is that of the transaction that stores the schedule. A queue outside the database must not
   * deliver the job before that has ended. At each boot, overdue jobs are added again.
   */
  abstract add(job: ScheduledJob, manager: EntityManager): Promise<void>;

  /** The schedule was cancelled. A job that is delivered all the same does nothing. */
  abstract remove(job: ScheduledJob, manager: EntityManager): Promise<void>;

  abstract stop(): Promise<void>;
}
