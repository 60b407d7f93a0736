import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { inspect } from 'node:util';
import { Logger } from '@nestjs/common';
import type { ContentModel } from '../content/content-model.js';
import type { Database } from '../database/database.js';
import { waitAtShutdown } from '../database/shutdown.js';
import { isTemporary } from '../database/temporary-failures.js';
import { LIVE_STAGE } from '../stages/pins.js';
import type { Position } from './feed-cursor.js';
import { type FeedItem, feedItem, type StoredItem, type StoredPage } from './feed-item.js';
import { withLargeItem } from './large-item.js';

export type FeedHandler = (item: FeedItem) => unknown;

const POLL_MS = 250;
/** How long the others wait for an instance that has died while it delivered. */
const LEASE_MS = 10_000;
const LEASE = `${LEASE_MS} milliseconds`;
const RENEW_MS = 2_000;
const ITEMS_PER_PAGE = 50;
const LONGEST_PAUSE_MS = 5_000;

/** A temporary failure of the database that has reached the handler. */
class Interruption extends Error {}

/** Delivers the feed to one handler on this instance, whenever it has the lease. See subscribers.sql. */
export class Subscription {
  private readonly logger = new Logger('Snapshots');
  private readonly holder = randomUUID();
  private readonly stopping = new AbortController();
  private running: Promise<void> | undefined;
  private lastInterruption: string | undefined;
  private renewals: NodeJS.Timeout | undefined;

  constructor(
    private readonly database: Database,
    private readonly model: ContentModel,
    private readonly name: string,
    private readonly handler: FeedHandler,
  ) {}

  start(): void {
    this.running = this.database.scope.runApart({ stage: undefined }, () => this.run());
  }

  /** Waits for a handler that is running, but not for ever. Its item is then delivered again. */
  async stop(): Promise<void> {
    this.stopping.abort();
    // A handler that stops its own subscriber would wait for itself.
    if (this.database.scope.current.subscriber === this.name) return;
    await waitAtShutdown(`The subscriber ${this.name}`, this.running);
    clearInterval(this.renewals);
  }

  private get isStopped(): boolean {
    return this.stopping.signal.aborted;
  }

  private async run(): Promise<void> {
    let failures = 0;
    while (!this.isStopped) {
      try {
        await this.catchUp();
        failures = 0;
        this.lastInterruption = undefined;
      } catch (error) {
        failures++;
        await this.noteInterruption(error);
      }
      const pause = Math.min(POLL_MS * 2 ** failures, LONGEST_PAUSE_MS);
      // A program that has closed its data source, but not its application, may exit.
      const ref = this.database.dataSource.isInitialized;
      await sleep(pause, undefined, { signal: this.stopping.signal, ref }).catch(() => undefined);
    }
  }

  /** Delivers until nothing is left, a handler fails, or another instance has the lease. */
  private async catchUp(): Promise<void> {
    let page = await this.claim();
    if (!page) return;
    while (page && (await this.deliverPage(page))) page = await this.claim();
    await this.renew(null);
    await this.database.quietly('snapshots.drop_erased_keys()', []);
  }

  private async claim(): Promise<StoredPage | null> {
    const page = await this.database.quietly<StoredPage | { isGone: true } | null>(
      'snapshots.claim_page($1, $2, $3, $4, $5)',
      [this.name, this.holder, LEASE, ITEMS_PER_PAGE, this.database.limits.pageSize],
    );
    if (!page) return null;
    if (!('isGone' in page)) return page.isBeforeLargeItem ? this.addLargeItem(page) : page;
    if (!this.isStopped)
      this.logger.warn(`The subscriber ${this.name} has been removed, so it stops here too.`);
    this.stopping.abort();
    return null;
  }

  /** Null if reading has taken so long that another instance has the lease. */
  private async addLargeItem(page: StoredPage): Promise<StoredPage | null> {
    const options = { manager: this.database.dataSource.manager, seesAll: true };
    const whole = await this.keepingLease(() => withLargeItem(this.database, page, options));
    return (await this.renew(LEASE)) ? whole : null;
  }

  /** Whether to ask for another page at once. */
  private async deliverPage({ items, next }: StoredPage): Promise<boolean> {
    for (const item of items) {
      if (this.isStopped || !(await this.deliver(item)) || !(await this.renew(LEASE, item.position)))
        return false;
    }
    // Transactions that come to no item are passed too.
    return (await this.renew(LEASE, next)) && items.length > 0 && !this.isStopped;
  }

  private async deliver(stored: StoredItem): Promise<boolean> {
    const item = feedItem(this.model, stored);
    const values = { stage: LIVE_STAGE, isChosen: true, needsLatest: true, subscriber: this.name };
    try {
      await this.keepingLease(() => this.database.scope.runApart(values, () => this.handler(item)));
      return true;
    } catch (error) {
      if (isTemporary(error)) throw new Interruption(messageOf(error), { cause: error });
      this.log(`has failed in its handler, and will get the same item again: ${messageOf(error)}`, error);
      await this.note('snapshots.note_failure', messageOf(error));
      return false;
    }
  }

  /** A renewal that fails is made up for by the next, or else the lease is lost and the item is delivered again. */
  private async keepingLease<Result>(work: () => Result): Promise<Awaited<Result>> {
    let renewal: Promise<unknown> | undefined;
    const renew = (): void => {
      // One at a time, so that they do not pile up while the pool is full.
      renewal ??= this.renew(LEASE)
        .catch(() => undefined)
        .finally(() => (renewal = undefined));
    };
    this.renewals = setInterval(renew, RENEW_MS).unref();
    try {
      return await work();
    } finally {
      clearInterval(this.renewals);
    }
  }

  /** For a failure that is not the handler's own. The log has it once, and the doctor for as long as it lasts. */
  private async noteInterruption(error: unknown): Promise<void> {
    const what = error instanceof Interruption ? 'was interrupted by the database' : 'cannot read the feed';
    const reason = `${what}, and goes on trying: ${messageOf(error)}`;
    if (reason !== this.lastInterruption) this.log(reason, error);
    this.lastInterruption = reason;
    await this.note('snapshots.note_interruption', `It ${reason}`).catch(() => undefined);
  }

  private async note(sqlFunction: string, message: string): Promise<void> {
    await this.database.quietly(`${sqlFunction}($1, $2, $3)`, [
      this.name,
      this.holder,
      message.replaceAll('\0', ''),
    ]);
  }

  /** With no lease, gives it back. Returns whether this instance still had it. */
  private renew(lease: string | null, position?: Position): Promise<boolean> {
    return this.database.quietly('snapshots.renew_lease($1, $2, $3, $4)', [
      this.name,
      this.holder,
      lease,
      position ? JSON.stringify(position) : null,
    ]);
  }

  private log(what: string, error: unknown): void {
    this.logger.error(
      `The subscriber ${this.name} ${what}`,
      error instanceof Error ? error.stack : undefined,
    );
  }
}

function messageOf(thrown: unknown): string {
  if (thrown instanceof AggregateError && !thrown.message) return thrown.errors.map(messageOf).join('; ');
  if (thrown instanceof Error) return thrown.message || thrown.name;
  return typeof thrown === 'string' ? thrown : inspect(thrown, { breakLength: Infinity });
}
