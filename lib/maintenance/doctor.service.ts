import { Injectable } from '@nestjs/common';
import { Database, type ManagerOption } from '../database/database.js';
import type { Advice } from './checklist/advice.js';
import { Checklist } from './checklist/checklist.js';
import { TABLE_CHECKS, type TableCheck, type TableCheckKind } from './checks.js';

/** What the doctor needs of the installer. */
export abstract class Installation {
  abstract drift(): Promise<string[]>;
  abstract install(): Promise<void>;
}

export interface Problem {
  kind: 'drift' | 'triggers' | TableCheckKind;
  /** The entity's name, if the problem is in its records. */
  type: string | null;
  /** How many records it concerns, and the keys of the first five. */
  count: number;
  keys: string[];
  message: string;
}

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

const CHECKS = Object.entries(TABLE_CHECKS) as [TableCheckKind, TableCheck][];

const SEALS_OFF = 'Triggers on the tables of the history itself are missing or disabled.';

/** Checks that the triggers, the log, the application's tables and live agree. */
@Injectable()
export class DoctorService {
  private readonly apart: ManagerOption;

  constructor(
    private readonly database: Database,
    private readonly installation: Installation,
    private readonly checklist: Checklist,
  ) {
    this.apart = { manager: database.dataSource.manager };
  }

  /** Empty if all is well. It reads every versioned table and the whole log, and blocks no writer. */
  async check(options: DoctorOptions = {}): Promise<Problem[]> {
    return (await this.examine(options)).map(problemOf);
  }

  /** What in the application needs an option or a change, such as a view or a counter. It reads none of your rows. */
  advise(): Promise<Advice[]> {
    return this.checklist.read();
  }

  /** Mends what `check` finds. It needs the rights to install, and writers of a mended table wait for it. */
  async repair(options: DoctorOptions = {}): Promise<RepairResult> {
    const { database } = this;
    const found = await this.examine(options);
    let left = found;
    if (found.some(({ table }) => table === undefined)) {
      if (found.some(({ message }) => message === SEALS_OFF)) {
        await database.query('UPDATE snapshots.installation SET routines = NULL', [], this.apart);
      }
      await this.installation.install();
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

  private async examine({ onProgress }: DoctorOptions): Promise<Finding[]> {
    const { database } = this;
    const general = (message: string): Finding => {
      const kind = message.startsWith('Triggers') ? 'triggers' : 'drift';
      return { kind, type: null, count: 0, keys: [], message };
    };
    const findings = (await this.installation.drift()).map(general);
    // The checks are functions in the database, which may not have been installed yet.
    const hasChecks = `to_regproc('snapshots.failing_keys') IS NOT NULL`;
    if (!(await database.value<boolean>(hasChecks, [], this.apart))) return findings;
    if (!(await database.value<boolean>('snapshots.seals_are_on()', [], this.apart))) {
      findings.push(general(SEALS_OFF));
    }
    const tables = await database.query<{ id: number; type: string }>(
      `SELECT content.id, content.type FROM snapshots.content_table content
       WHERE content.active AND NOT snapshots.is_stale(content) ORDER BY content.id`,
      [],
      this.apart,
    );
    for (const [done, { id, type }] of tables.entries()) {
      await onProgress?.({ type, done, total: tables.length });
      await database.value('snapshots.require_whole_table($1)', [id], this.apart);
      for (const [kind, check] of CHECKS) {
        const { count, keys } = await this.failingRecords(id, check);
        if (count === 0) continue;
        const named = `${keys.join(', ')}${count > keys.length ? ` and ${count - keys.length} more` : ''}`;
        const message = `Records of ${type} ${check.finding}: ${named}. ${check.wayOut ?? ''}`.trimEnd();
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
    const [failing] = await database.dataSource.transaction('READ COMMITTED', (manager) =>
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
