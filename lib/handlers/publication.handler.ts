import { Inject, Injectable, Logger } from '@nestjs/common';
import { ContentModel } from '../content/content-model.js';
import type { RecordLike } from '../content/record-ref.js';
import { Database } from '../database/database.js';
import type { EventContext } from '../dispatch/events.js';
import { SnapshotHandler } from '../dispatch/snapshot-handler.js';
import { SnapshotWriter } from '../snapshots/snapshot-writer.js';
import type { Snapshot } from '../snapshots/snapshot.entity.js';
import { requestOf } from './request-of.js';

/** Records a change to live that no snapshot holds yet. It never makes one. */
@Injectable()
export abstract class PublicationHandler extends SnapshotHandler {
  @Inject(SnapshotWriter)
  private readonly snapshotWriter!: SnapshotWriter;

  @Inject(Database)
  private readonly snapshotDatabase!: Database;

  @Inject(ContentModel)
  private readonly snapshotModel!: ContentModel;

  protected abstract readonly kind: 'publish' | 'unpublish';

  protected async createSnapshot(context: EventContext): Promise<Snapshot | null> {
    const snapshot = await this.snapshotWriter.publication({
      ...requestOf(context, this.getMessage(context.action)),
      kind: this.kind,
      publication:
        context.family === 'contentAction' ? (context.publication as string | undefined) : undefined,
    });
    const record = context.record ?? context.records?.[0];
    if (!snapshot && record) await this.warnIfNotDone(record, context);
    return snapshot;
  }

  private async warnIfNotDone(record: RecordLike, context: EventContext): Promise<void> {
    const { table, key } = await this.snapshotModel.findKey(record, context);
    const [status] = await this.snapshotDatabase.query<{ state: string; is_live: boolean }>(
      'SELECT state, is_live FROM snapshots.status($1, $2, $3)',
      [table.id, key, this.snapshotDatabase.walkLimits],
      context,
    );
    const isPublished = status.state === 'published' || (status.state === 'deleted' && !status.is_live);
    if (this.kind === 'publish' ? isPublished : !status.is_live) return;
    new Logger('Snapshots').warn(
      `${context.event} was emitted for ${table.type} ${key}, but nobody ${this.kind}ed it. ` +
        `Events only record: call PublishingService.${this.kind}(record).`,
    );
  }
}
