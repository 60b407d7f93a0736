import { Inject, Injectable } from '@nestjs/common';
import type { EventContext } from '../dispatch/events.js';
import { SnapshotHandler } from '../dispatch/snapshot-handler.js';
import { SnapshotWriter } from '../snapshots/snapshot-writer.js';
import type { Snapshot } from '../snapshots/snapshot.entity.js';
import { requestOf } from './request-of.js';

/** Records what has changed in the draft under the event's records, if anything has. */
@Injectable()
export abstract class ChangeHandler extends SnapshotHandler {
  @Inject(SnapshotWriter)
  private readonly snapshotWriter!: SnapshotWriter;

  /** Whether an action that changed only links gets a message that says so. */
  protected readonly summarisesLinks: boolean = false;

  protected async createSnapshot(context: EventContext): Promise<Snapshot | null> {
    const request = requestOf(context, this.getMessage(context.action));
    return this.snapshotWriter.changes({
      ...request,
      summarise: this.summarisesLinks && context.message === undefined && request.message !== '',
      writtenSince: context.wholeSite === true ? '0' : (context.writtenSince as string | undefined),
    });
  }
}
