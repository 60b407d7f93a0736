import { Injectable } from '@nestjs/common';
import { Database, type ManagerOption } from '../database/database.js';

/** What the doctor needs of the installer. */
export abstract class Installation {
  abstract drift(): Promise<string[]>;
  abstract install(): Promise<void>;
}

export interface Problem {
  kind: 'drift' | 'triggers' | 'log' | 'live' | 'locator' | 'commits' | 'versions';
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

const FINDINGS = {
  log: 'differ from their last revision',
  live: 'are not on live as they were published',
  locator: 'are missing from the index of the past',
  commits: 'have changes with no place in the order of commits',
  versions: 'have lost revisions that no pruning removed',
} as const;

const SEALS_OFF = 'Triggers on the tables of the history itself are missing or disabled.';

/** Checks that the triggers, the log, the application's tables and live agree. */
@Injectable()
export class DoctorService {
  private readonly apart: ManagerOption;

  constructor(
    private readonly database: Database,
    private readonly installation: Installation,
  ) {
    this.apart = { manager: database.dataSource.manager };
  }

  /** Empty if all is well. It reads every versioned table and the whole log, and blocks no writer. */
  async check(options: DoctorOptions = {}): Promise<Problem[]> {
    return (await this.examine(options)).map(problemOf);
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
    if (!(await database.value<boolean>(`to_regproc('snapshots.examine') IS NOT NULL`, [], this.apart))) {
      return findings;
    }
    if (!(await database.value<boolean>('snapshots.seals_are_on()', [], this.apart))) {
      findings.push(general(SEALS_OFF));
    }
    const tables = await database.query<{ id: number; type: string; staged: boolean }>(
      `SELECT content.id, content.type, content.staged FROM snapshots.content_table content
       WHERE content.active AND NOT snapshots.is_stale(content) ORDER BY content.id`,
      [],
      this.apart,
    );
    for (const [done, { id, type, staged }] of tables.entries()) {
      await onProgress?.({ type, done, total: tables.length });
      for (const kind of Object.keys(FINDINGS) as (keyof typeof FINDINGS)[]) {
        if (kind === 'live' && !staged) continue;
        const [{ count, keys }] = await database.dataSource.transaction('READ COMMITTED', (manager) =>
          database.query<Problem>('SELECT * FROM snapshots.examine($1, $2)', [id, kind], { manager }),
        );
        if (count === 0) continue;
        const named = `${keys.join(', ')}${count > keys.length ? ` and ${count - keys.length} more` : ''}`;
        const message = `Records of ${type} ${FINDINGS[kind]}: ${named}.`;
        findings.push({ kind, type, count, keys, message, table: id });
      }
    }
    return findings;
  }
}

function problemOf({ kind, type, count, keys, message }: Finding): Problem {
  return { kind, type, count, keys, message };
}
