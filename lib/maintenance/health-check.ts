import type { Database, ManagerOption } from '../database/database.js';
import { sqlStateOf } from '../database/sql-errors.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import type { Installer } from '../install/installer.js';
import { hasFunction, installationProblem, sealProblems } from './installation.js';
import { nameKeys, type Problem } from './problem.js';

/** A schedule or a subscriber may be this late, as it is during a deployment or a few retries. */
const GRACE_SECONDS = 60;
const LOCK_WAIT_MS = 50;
const LOCK_NOT_AVAILABLE = '55P03';

/**
 * The checks that are cheap enough for a probe. Such an answer is often public, so the messages do not quote errors,
 * which may hold content.
 */
export class HealthCheck {
  constructor(
    private readonly database: Database,
    private readonly installer: Installer,
    /** A schedule waits for a poll even if all is well. */
    private readonly pollSeconds = 0,
  ) {}

  problems(): Promise<Problem[]> {
    const { database } = this;
    return database.transaction({ manager: database.dataSource.manager }, async (manager) => {
      const within = { manager };
      await database.value(`set_config('lock_timeout', '${LOCK_WAIT_MS}', true)`, [], within);
      const problems = await this.unlessLocked(within, () => this.drift());
      if (!(await hasFunction(database, 'snapshots.late_subscribers', within))) return problems;
      return [
        ...problems,
        ...(await sealProblems(database, within)),
        ...(await this.unlessLocked(within, () => this.overdueSchedules(within))),
        ...(await this.unlessLocked(within, () => this.lateSubscribers(within))),
      ];
    });
  }

  /** An upgrade that has locked the module's own tables is no fault, and a probe cannot wait for it. */
  private unlessLocked(within: ManagerOption, check: () => Promise<Problem[]>): Promise<Problem[]> {
    return this.database.transaction(within, check).catch((error: unknown) => {
      if (sqlStateOf(error) !== LOCK_NOT_AVAILABLE) throw error;
      return [];
    });
  }

  private async drift(): Promise<Problem[]> {
    const messages = await this.installer.drift(true).catch((error: unknown) => {
      if (!(error instanceof SnapshotsError) || error.code !== 'NEWER_FORMAT') throw error;
      return [error.message];
    });
    return messages.map(installationProblem);
  }

  private async overdueSchedules(within: ManagerOption): Promise<Problem[]> {
    const [overdue] = await this.database.query<Pick<Problem, 'count' | 'keys'>>(
      `SELECT count(*)::integer AS count, (array_agg(id))[1:5] AS keys FROM snapshots.overdue_schedules($1) id`,
      [GRACE_SECONDS + this.pollSeconds],
      within,
    );
    if (overdue.count === 0) return [];
    const message =
      `Schedules are overdue: ${nameKeys(overdue)}. Check that an instance runs with the scheduling option. ` +
      'ScheduleService.list has the error of each.';
    return [{ kind: 'schedules', type: null, ...overdue, message }];
  }

  private async lateSubscribers(within: ManagerOption): Promise<Problem[]> {
    const late = await this.database.query<{ name: string; seconds: number }>(
      'SELECT * FROM snapshots.late_subscribers($1)',
      [GRACE_SECONDS],
      within,
    );
    return late.map(({ name, seconds }) => ({
      kind: 'feed',
      type: null,
      count: 1,
      keys: [name],
      message: `The subscriber ${name} lags by ${seconds} seconds. The doctor's advice has its last error.`,
    }));
  }
}
