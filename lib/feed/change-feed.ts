import { Injectable, type OnModuleDestroy } from '@nestjs/common';
import * as z from 'zod';
import { ContentModel } from '../content/content-model.js';
import { MANAGER, ONLY_MANAGER, PAGING } from '../database/call-options.js';
import { Database, type ManagerOption } from '../database/database.js';
import { PageRequest } from '../database/paging.js';
import { callback, checkInput, optionsOf } from '../errors/check-input.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { cursorOf, type Position, positionOf } from './feed-cursor.js';
import { type FeedItem, feedItem, type StoredPage } from './feed-item.js';
import { withLargeItem } from './large-item.js';
import { type FeedHandler, Subscription } from './subscription.js';

export interface ReadFeedOptions extends ManagerOption {
  /** Without one, the feed is read from its start. */
  cursor?: string | null;
  /** The most items to return. Defaults to 50. Large items make a page shorter. */
  limit?: number;
}

const NAME = z.string("1 to 200 characters, such as 'search-index'").regex(/^[^\0]{1,200}$/);
const SUBSCRIBE = optionsOf({ cursor: z.string('a cursor of the change feed').nullable() });
const READ = optionsOf({ ...SUBSCRIBE.shape, limit: PAGING.limit, ...MANAGER });

/** Every change to live, by whatever route, in commit order. */
@Injectable()
export class ChangeFeed implements OnModuleDestroy {
  private readonly subscriptions = new Map<string, Subscription>();
  private isClosed = false;

  constructor(
    private readonly database: Database,
    private readonly model: ContentModel,
  ) {}

  /** The cursor of now: reading from it gives only later changes. */
  async head(options: ManagerOption = {}): Promise<string> {
    checkInput('The argument of head', ONLY_MANAGER, options);
    return cursorOf(await this.database.value<Position>('snapshots.feed_head()', [], options));
  }

  /** The items after a cursor, oldest first. A page with no items means that the reader has caught up. */
  async read(options: ReadFeedOptions = {}): Promise<{ items: FeedItem[]; next: string }> {
    checkInput('The argument of read', READ, options);
    const { database } = this;
    const { limit } = new PageRequest({ limit: options.limit }, database.limits, []);
    for (let position = positionOf(options.cursor); ;) {
      const page = await database.value<StoredPage>(
        'snapshots.read_feed($1, $2, $3)',
        [position, limit, database.limits.pageSize],
        options,
      );
      const { items, next } = await withLargeItem(database, page, options);
      // The caller may see nothing of a large item, and would take an empty page for the end.
      if (items.length > 0 || !page.isBeforeLargeItem)
        return { items: items.map((item) => feedItem(this.model, item)), next: cursorOf(next) };
      position = JSON.stringify(next);
    }
  }

  /**
   * Gives each item to the handler, at least once and in order, on one instance at a time. The handler reads live.
   * The database keeps the cursor under the name. A new name begins at `cursor`, or else at the start of the feed.
   */
  async subscribe(
    name: string,
    handler: FeedHandler,
    options: { cursor?: string | null } = {},
  ): Promise<void> {
    const { database, subscriptions } = this;
    checkInput('The name of a subscriber', NAME, name);
    checkInput(`The handler of the subscriber ${name}`, callback, handler);
    checkInput('The last argument of subscribe', SUBSCRIBE, options);
    const position = positionOf(options.cursor);
    if (subscriptions.has(name)) {
      throw new SnapshotsError(
        'INVALID_ARGUMENT',
        `This application has a subscriber named ${name} already. Two would share one cursor, so choose another name.`,
      );
    }

    const subscription = new Subscription(database, this.model, name, handler);
    subscriptions.set(name, subscription);
    await this.outsideCaller(async () => {
      try {
        await database.value('snapshots.add_subscriber($1, $2)', [name, position], this.apart);
      } catch (error) {
        subscriptions.delete(name);
        throw error;
      }
      if (!this.isClosed) subscription.start();
    });
  }

  /** Stops a subscriber on every instance and forgets its cursor, so that pruning no longer waits for it. */
  async unsubscribe(name: string): Promise<void> {
    checkInput('The name of a subscriber', NAME, name);
    const subscription = this.subscriptions.get(name);
    this.subscriptions.delete(name);
    await subscription?.stop();
    await this.outsideCaller(async () => {
      await this.database.query('DELETE FROM snapshots.subscriber WHERE name = $1', [name], this.apart);
      await this.database.value('snapshots.drop_erased_keys()', [], this.apart);
    });
  }

  /** The first step of a shutdown, so that a handler which is running still has its database. */
  async onModuleDestroy(): Promise<void> {
    this.isClosed = true;
    await Promise.all([...this.subscriptions.values()].map((subscription) => subscription.stop()));
  }

  /** The work joins no transaction, but one of the module's may be waiting for it. */
  private outsideCaller(work: () => Promise<void>): Promise<void> {
    return this.database.runInBackground(work, { holder: this.database.scope.current.holder });
  }

  /** A subscriber outlives the caller's transaction. */
  private get apart(): ManagerOption {
    return { manager: this.database.dataSource.manager };
  }
}
