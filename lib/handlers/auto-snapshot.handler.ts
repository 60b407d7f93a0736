import { Inject, Injectable } from '@nestjs/common';
import type { RecordLike } from '../content/record-ref.js';
import type { Write } from '../database/scope.js';
import type { EventContext } from '../dispatch/events.js';
import { SnapshotHandler } from '../dispatch/snapshot-handler.js';
import { SnapshotWriter } from '../snapshots/snapshot-writer.js';
import type { Snapshot } from '../snapshots/snapshot.entity.js';
import { requestOf } from './request-of.js';

/** In the payload of `request.finished`: the statements by which the request has written, and their records. */
export const WRITTEN = Symbol('written');

interface Written {
  writes: Write[];
  records: readonly RecordLike[];
}

/** Records what one request has written, and every owner above. It uses the message of `save`. */
@Injectable()
export class AutoSnapshotHandler extends SnapshotHandler {
  @Inject(SnapshotWriter)
  private readonly snapshotWriter!: SnapshotWriter;

  protected async createSnapshot(context: EventContext): Promise<Snapshot | null> {
    const written = (context as { [WRITTEN]?: Written })[WRITTEN];
    // The application may have an event of its own by this name.
    if (!written) return null;

    const request = requestOf(context, this.getMessage(context.action));
    const summarise = context.message === undefined && request.message !== '';
    // A subclass that names other records gets what a save of those would record.
    const hasOtherRecords = context.record ?? context.extra ?? context.records !== written.records;
    if (hasOtherRecords) return this.snapshotWriter.changes({ ...request, summarise });
    return this.snapshotWriter.request(written.writes, { ...request, summarise });
  }
}
