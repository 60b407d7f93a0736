import type { EventEmitter } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Database } from '../database/database.js';
import { INSTALL_ATTEMPT, INSTALL_PROGRESS_SQLSTATE } from '../database/sql-constants.js';
import { traced } from '../database/tracing.js';

const POLL_MS = 100;

/** Is told what an install does. */
export type Report = (step: string) => void;

interface Notice {
  code?: string;
  message: string;
}

type Claim = { statement: string; key: string; wait?: undefined } | { wait: true } | null;

/** One install: its transaction, and then the steps of indexes.sql. */
export class InstallRun {
  constructor(
    private readonly database: Database,
    private readonly report: Report,
  ) {}

  /** `script` leaves the indexes to the steps that follow it. */
  run(script: string): Promise<void> {
    return traced('install', { schema: this.database.schema }, () => this.runSteps(script));
  }

  private async runSteps(script: string): Promise<void> {
    const { database } = this;
    await this.transaction(() => database.run(script));
    await this.transaction(() => database.value('snapshots.catch_up()'));
    const tables = await database.value<number[]>('snapshots.tables_to_index()');
    for (const table of tables) await this.index(table);
  }

  private async index(table: number): Promise<void> {
    await this.step(table, 'add columns');
    const oldDigest = await this.step<string | null>(table, 'widen');
    if (oldDigest !== null) await this.step(table, 'narrow', oldDigest);
    if (!this.database.inTransaction()) await this.buildConcurrently(table);
    await this.step(table, 'drop');
    await this.step(table, 'finish');
  }

  private async buildConcurrently(table: number): Promise<void> {
    const tried: string[] = [];
    for (;;) {
      const claim = await this.step<Claim>(table, 'claim', tried);
      if (claim === null) return;
      if (claim.wait) {
        await sleep(POLL_MS);
        continue;
      }
      tried.push(claim.key);
      // The last step tries again, and gives the warning if live cannot have that index.
      await this.database
        .runAlone(claim.statement)
        .catch((error: Error) => this.report(`That index could not be built yet: ${error.message}`));
      await this.step(table, 'release');
    }
  }

  private step<Result>(table: number, step: string, given: unknown = null): Promise<Result> {
    return this.transaction(() =>
      this.database.value<Result>('snapshots.index_step($1, $2, $3)', [table, step, JSON.stringify(given)]),
    );
  }

  private transaction<Result>(work: () => Promise<Result>): Promise<Result> {
    const listener = ({ code, message }: Notice): void => {
      if (code === INSTALL_PROGRESS_SQLSTATE) this.report(message);
    };
    return this.database.retrying({}, async (manager, attempt) => {
      if (!attempt.isLast)
        await this.database.value(`set_config(${INSTALL_ATTEMPT}, $1, true)`, [attempt.number]);
      const client = (await manager.queryRunner!.connect()) as EventEmitter;
      client.on('notice', listener);
      return work().finally(() => client.removeListener('notice', listener));
    });
  }
}
