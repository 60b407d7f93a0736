import pg from 'pg';
import type { Kind, WorkloadName } from '../contestants/index.js';
import { type Shape, siteOf } from '../site/shape.js';
import { Contestant } from './contestant.js';
import { interleave, type Schedule } from './interleave.js';
import { log } from './log.js';
import type { Options } from './options.js';
import type { Samples } from './protocol.js';
import type { Database, Server } from './server.js';
import { Sites } from './sites.js';

const PAGES = 10_000;
const FEWEST_ROUNDS = 10;

export interface Entry {
  kind: Kind;
  workload: WorkloadName;
  amount?: number;
  /** The standard site unless given. */
  shape?: Shape;
  /** Builds the site in place. A site that only this entry uses is not worth a template. */
  exclusive?: boolean;
}

/** What a scenario works with: contestants on fresh databases, and contests between them. */
export class Bench {
  readonly site: Shape;
  readonly sites: Sites;
  private readonly entered: { contestant: Contestant; database: Database }[] = [];

  constructor(
    private readonly server: Server,
    readonly options: Options,
  ) {
    this.site = siteOf(this.scaled(PAGES));
    this.sites = new Sites(server);
  }

  scaled(size: number): number {
    return Math.round(size * this.options.scale);
  }

  /** Boots a contestant on a database of its own, so that no scenario sees another's writes. */
  async enter(kind: Kind, shape = this.site, exclusive = false): Promise<Contestant> {
    const database = exclusive
      ? (await this.sites.build(kind, shape)).database
      : await this.server.createDatabase((await this.sites.template(kind, shape)).database);
    const contestant = new Contestant(kind);
    this.entered.push({ contestant, database });
    await contestant.boot({ url: database.url, firstBoot: false });
    return contestant;
  }

  /** Runs SQL on a contestant's database, as a migration would. */
  async migrate(running: Contestant, sql: string): Promise<void> {
    const client = new pg.Client(this.urlOf(running));
    await client.connect();
    await client.query(sql).finally(() => client.end());
  }

  /** Boots and stops a second instance of the package on a contestant's database. Returns the samples of its boot. */
  async bootBeside(running: Contestant): Promise<Samples> {
    const next = new Contestant('snapshots');
    return next.boot({ url: this.urlOf(running), firstBoot: false }).finally(() => next.stop());
  }

  /** Sets the entries up side by side. All have settled before a failure is thrown. */
  async enterAll(entries: Entry[]): Promise<Contestant[]> {
    const entering = entries.map(async ({ kind, shape, exclusive, workload, amount }) =>
      (await this.enter(kind, shape, exclusive)).begin(workload, amount),
    );
    await Promise.allSettled(entering);
    return Promise.all(entering);
  }

  /** Returns each contestant's samples, in the order given. */
  async contest(contestants: Contestant[], schedule: Schedule): Promise<Samples[]> {
    const shortened = (rounds: number) => Math.min(rounds, Math.max(FEWEST_ROUNDS, this.scaled(rounds)));
    await this.server.checkpoint();
    log('  measuring');
    return interleave(
      contestants,
      { ...schedule, warmUp: shortened(schedule.warmUp), rounds: shortened(schedule.rounds) },
      this.options.seed,
    );
  }

  async dismissContestants(): Promise<void> {
    for (const { contestant, database } of this.entered.splice(0)) {
      await contestant.stop();
      await this.server.dropDatabase(database);
    }
  }

  private urlOf(running: Contestant): string {
    return this.entered.find(({ contestant }) => contestant === running)!.database.url;
  }
}
