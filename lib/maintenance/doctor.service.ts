import { Injectable } from '@nestjs/common';
import { Database, type ManagerOption } from '../database/database.js';
import { callback, checkInput, optionsOf } from '../errors/check-input.js';
import { Installer } from '../install/installer.js';
import type { Advice } from './checklist/advice.js';
import { Checklist } from './checklist/checklist.js';
import { TABLE_CHECKS, type TableCheck, type TableCheckKind } from './checks.js';
import { HealthCheck } from './health-check.js';
import { hasFunction, installationProblem, sealProblems, SEALS_OFF } from './installation.js';
import { nameKeys, type Problem } from './problem.js';

export interface DoctorOptions {
  /** Called before each table is examined. */
  onProgress?: (progress: { type: string; done: number; total: number }) => unknown;
}

export interface RepairResult {
  found: Problem[];
  /** What a second check still finds. */
  remaining: Problem[];
}

interface Finding extends Problem {
  table?: number;
}

const OPTIONS = optionsOf({ onProgress: callback });
const CHECKS = Object.entries(TABLE_CHECKS) as [TableCheckKind, TableCheck][];

/** Checks that the triggers, the log, the application's tables and live agree. */
@Injectable()
export class DoctorService {
  private readonly apart: ManagerOption;

  constructor(
    private readonly database: Database,
    private readonly installer: Installer,
    private readonly checklist: Checklist,
    private readonly healthCheck: HealthCheck,
  ) {
    this.apart = { manager: database.dataSource.manager };
  }

  /** Empty if all is well. It reads every versioned table and the whole log, and blocks no writer. */
  async check(options: DoctorOptions = {}): Promise<Problem[]> {
    return (await this.database.longWork(() => this.examine(options))).map(problemOf);
  }

  /** For a probe: the triggers, drift, overdue schedules and the lag of the feed. It reads no content. */
  async health(): Promise<{ isHealthy: boolean; problems: Problem[] }> {
    const problems = await this.healthCheck.problems();
    return { isHealthy: problems.length === 0, problems };
  }

  /** What in the application needs an option or a change, such as a view or a counter. It reads none of your rows. */
  advise(): Promise<Advice[]> {
    return this.checklist.read();
  }

  /** Mends what `check` finds. It needs the rights to install, and writers of a mended table wait for it. */
  repair(options: DoctorOptions = {}): Promise<RepairResult> {
    return this.database.longWork(() => this.mend(options));
  }

  private async mend(options: DoctorOptions): Promise<RepairResult> {
    const { database } = this;
    const found = await this.examine(options);
    let left = found;
    if (found.some(({ table }) => table === undefined)) {
      if (found.some(({ message }) => message === SEALS_OFF)) {
        await database.query('UPDATE snapshots.installation SET routines = NULL', [], this.apart);
      }
      await this.installer.install();
      left = await this.examine(options);
      // Only now could the tables be examined that were not installed, or not by this version.
      found.push(...left.filter(({ message }) => !found.some((known) => known.message === message)));
    }
    const tables = (...kinds: Problem['kind'][]): (number | undefined)[] =>
      left.filter(({ kind }) => kinds.includes(kind)).map(({ table }) => table);
    await database.retrying(this.apart, (manager) =>
      database.value(
        'snapshots.repair($1, $2, $3)',
        [tables('log', 'live', 'locator'), tables('commits'), tables('versions')],
        { manager },
      ),
    );
    for (const [kind, { mend }] of CHECKS) {
      if (mend === undefined) continue;
      for (const table of tables(kind)) {
        await database.retrying(this.apart, (manager) => database.write(mend, [table], { manager }));
      }
    }
    return { found: found.map(problemOf), remaining: left.length > 0 ? await this.check(options) : [] };
  }

  private async examine(options: DoctorOptions): Promise<Finding[]> {
    checkInput('The argument of check or repair', OPTIONS, options);
    const { database } = this;
    const findings: Finding[] = (await this.installer.drift()).map(installationProblem);
    if (!(await hasFunction(database, 'snapshots.failing_keys', this.apart))) return findings;
    findings.push(...(await sealProblems(database, this.apart)));
    const tables = await database.query<{ id: number; type: string }>(
      `SELECT content.id, content.type FROM snapshots.content_table content
       WHERE content.active AND NOT snapshots.is_stale(content) ORDER BY content.id`,
      [],
      this.apart,
    );
    for (const [done, { id, type }] of tables.entries()) {
      await options.onProgress?.({ type, done, total: tables.length });
      await database.value('snapshots.require_whole_table($1)', [id], this.apart);
      for (const [kind, check] of CHECKS) {
        const { count, keys } = await this.failingRecords(id, check);
        if (count === 0) continue;
        const message =
          `Records of ${type} ${check.finding}: ${nameKeys({ count, keys })}. ${check.wayOut ?? ''}`.trimEnd();
        findings.push({ kind, type, count, keys, message, table: id });
      }
    }
    return findings;
  }

  private async failingRecords(
    table: number,
    { find }: TableCheck,
  ): Promise<Pick<Problem, 'count' | 'keys'>> {
    const { database } = this;
    const [failing] = await database.transaction(this.apart, (manager) =>
      database.query<Problem>(
        `SELECT cardinality(failing.keys) AS count, failing.keys[1:5] AS keys
         FROM (SELECT array_agg(DISTINCT key COLLATE "C") AS keys FROM ${find} key) failing`,
        [table],
        { manager },
      ),
    );
    return { count: failing.count ?? 0, keys: failing.keys };
  }
}

function problemOf({ kind, type, count, keys, message }: Finding): Problem {
  return { kind, type, count, keys, message };
}
