import { type ScheduledJob, Scheduler } from 'nestjs-snapshots';

/** Keeps no time: a test delivers each job itself. */
export class ManualScheduler extends Scheduler {
  readonly jobs = new Map<string, ScheduledJob>();
  deliver: (id: string) => Promise<void>;

  async start(run: (id: string) => Promise<void>) {
    this.deliver = run;
  }
  async add(job: ScheduledJob) {
    this.jobs.set(job.id, job);
  }
  async remove(job: ScheduledJob) {
    this.jobs.delete(job.id);
  }
  async stop() {}
}
