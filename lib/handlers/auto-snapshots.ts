import { Injectable, Logger, type OnModuleDestroy } from '@nestjs/common';
import { ContentModel } from '../content/content-model.js';
import type { RecordRef } from '../content/record-ref.js';
import { Database, type ManagerOption } from '../database/database.js';
import type { Author, Write } from '../database/scope.js';
import { toJsonb } from '../database/stored-text.js';
import { Dispatcher } from '../dispatch/dispatcher.js';
import { Listeners } from '../dispatch/listeners.js';
import { FinishingRequests } from '../requests/finishing-requests.js';
import { AutoSnapshotHandler, WRITTEN } from './auto-snapshot.handler.js';

const EVENT = 'request.finished';

/** Triggers `request.finished` for each request that has changed content and emitted no event. */
@Injectable()
export class AutoSnapshots implements OnModuleDestroy {
  private readonly logger = new Logger('Snapshots');

  constructor(
    private readonly database: Database,
    private readonly model: ContentModel,
    private readonly dispatcher: Dispatcher,
    private readonly listeners: Listeners,
    private readonly requests: FinishingRequests,
  ) {
    requests.record = (writes, author): Promise<void> =>
      database.scope.runApart({ stage: undefined, author, isAutoSnapshot: true }, () => this.trigger(writes));
  }

  onModuleDestroy(): Promise<void> {
    return this.requests.recordAll();
  }

  /** The writes are committed, so a failure must not fail the request. */
  private async trigger(writes: Write[]): Promise<void> {
    // `currentManager` may still give the transaction that the request has ended.
    const apart = { manager: this.database.dataSource.manager };
    try {
      const handlers = this.listeners.of(EVENT, 'request');
      if (handlers.length === 0) return;
      // The built-in handler does its work in the database, however many records there are.
      const isBuiltIn = handlers.every((handler) => handler.constructor === AutoSnapshotHandler);
      const records = isBuiltIn ? [] : await this.recordsOf(writes, apart);
      if (!isBuiltIn && records.length === 0) return;
      const author = isBuiltIn ? undefined : await this.authorOf(writes, apart);
      const written = { [WRITTEN]: { writes, records } };
      await this.dispatcher.trigger(EVENT, { ...apart, records, author, ...written });
    } catch (error) {
      this.logger.error(
        `A handler of ${EVENT} failed.`,
        error instanceof Error ? error.stack : String(error),
      );
    }
  }

  private authorOf(writes: Write[], options: ManagerOption): Promise<Author | null> {
    const { author } = this.database.scope.current;
    return this.database.value(
      'snapshots.request_author($1, $2, $3)',
      [writes.map(({ table }) => table), writes.map(({ tick }) => tick), author && toJsonb(author)],
      options,
    );
  }

  private async recordsOf(writes: Write[], options: ManagerOption): Promise<RecordRef[]> {
    const rows = await this.database.query<{ table_id: number; key: string }>(
      'SELECT * FROM snapshots.request_records($1, $2)',
      [writes.map(({ table }) => table), writes.map(({ tick }) => tick)],
      options,
    );
    const known = rows.filter(({ table_id: tableId }) => this.model.table(tableId));
    return known.map(({ table_id: tableId, key }) => this.model.refTo(tableId, key));
  }
}
