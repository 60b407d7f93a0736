import { type BeforeApplicationShutdown, Injectable } from '@nestjs/common';
import { ContentModel, type ContentTable } from '../content/content-model.js';
import { Database } from '../database/database.js';
import { waitAtShutdown } from '../database/shutdown.js';
import { INSUFFICIENT_PRIVILEGE, sqlStateOf } from '../database/sql-errors.js';

const PAUSE_MS = 1000;

/** With more unmatched records than this, going through them all takes about a second. */
export const MANY_UNMATCHED = 50_000;

/** Has the database note which records differ from live, so that the next list starts from there. See unmatched.sql. */
@Injectable()
export class PendingTally implements BeforeApplicationShutdown {
  private running: Promise<void> | undefined;
  private notBefore = 0;
  private counts: Record<number, number | undefined> = {};

  constructor(
    private readonly database: Database,
    private readonly model: ContentModel,
  ) {}

  /** It runs in the background, outside the caller's transaction. No list waits for it, or depends on it. */
  request(): void {
    if (this.running || performance.now() < this.notBefore) return;
    this.running = this.database.scope
      .runApart({ stage: undefined }, () => this.tally())
      .catch((error: Error) => this.warn(error))
      .finally(() => {
        this.running = undefined;
        this.notBefore = Math.max(this.notBefore, performance.now() + PAUSE_MS);
      });
  }

  /** How many of the table's own records were unmatched at the last tally. */
  unmatchedIn({ id }: ContentTable): number {
    return this.counts[id] ?? 0;
  }

  /** The same for the table together with all that it owns. */
  unmatchedBelow(owner: ContentTable): number {
    return this.model.tables
      .filter((table) => table === owner || table.ownerTables.includes(owner.id))
      .reduce((sum, table) => sum + this.unmatchedIn(table), 0);
  }

  async beforeApplicationShutdown(): Promise<void> {
    this.notBefore = Infinity;
    await waitAtShutdown('The tally of what is pending', this.running);
  }

  private async tally(): Promise<void> {
    const { database } = this;
    const apart = { manager: database.dataSource.manager };
    await database.value('snapshots.tally_if_due()', [], apart);
    this.counts = await database.value('snapshots.unmatched_counts($1)', [MANY_UNMATCHED], apart);
  }

  /** A role that may only read leaves the tallies to the instances that may write. */
  private warn(error: Error): void {
    if (sqlStateOf(error) === INSUFFICIENT_PRIVILEGE) return;
    this.database.warnings.once(
      `The note of what is pending could not be brought up to date: ${error.message}. Lists are right, but may be slow.`,
    );
  }
}
