import { Injectable, Logger, type OnModuleDestroy } from '@nestjs/common';
import { ContentModel } from '../content/content-model.js';
import { exactRef, type RecordRef } from '../content/record-ref.js';
import { Database, type ManagerOption } from '../database/database.js';
import type { Write } from '../database/scope.js';
import { Dispatcher } from '../dispatch/dispatcher.js';
import { Listeners } from '../dispatch/listeners.js';
import { FinishingRequests } from '../requests/finishing-requests.js';
import { AutoSnapshotHandler, WRITES } from './auto-snapshot.handler.js';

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
      database.scope.runApart({ stage: undefined, author }, () => this.trigger(writes));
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
      const needsRecords = handlers.some((handler) => handler.constructor !== AutoSnapshotHandler);
      const records = needsRecords ? await this.recordsOf(writes, apart) : [];
      if (needsRecords && records.length === 0) return;
      await this.dispatcher.trigger(EVENT, { ...apart, records, ...{ [WRITES]: writes } });
    } catch (error) {
      this.logger.error(
        `A handler of ${EVENT} failed.`,
        error instanceof Error ? error.stack : String(error),
      );
    }
  }

  private async recordsOf(writes: Write[], options: ManagerOption): Promise<RecordRef[]> {
    const rows = await this.database.query<{ table_id: number; key: string }>(
      'SELECT * FROM snapshots.request_records($1, $2)',
      [writes.map(({ table }) => table), writes.map(({ tick }) => tick)],
      options,
    );
    return rows.flatMap(({ table_id: tableId, key }) => {
      const table = this.model.table(tableId);
      if (!table) return [];
      const { id } = this.model.subject({ table: tableId, key, type: table.type, title: null });
      return exactRef(table.metadata?.target ?? table.type, id);
    });
  }
}
