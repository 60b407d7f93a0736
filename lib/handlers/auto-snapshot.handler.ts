import { Inject, Injectable } from '@nestjs/common';
import type { Write } from '../database/scope.js';
import type { EventContext } from '../dispatch/events.js';
import { SnapshotHandler } from '../dispatch/snapshot-handler.js';
import { SnapshotWriter } from '../snapshots/snapshot-writer.js';
import type { Snapshot } from '../snapshots/snapshot.entity.js';

/** In the payload of `request.finished`: the statements by which the request has written. */
export const WRITES = Symbol('writes');

/** Records what one request has written, and every owner above. It uses the message of `save`. */
@Injectable()
export class AutoSnapshotHandler extends SnapshotHandler {
  @Inject(SnapshotWriter)
  private readonly snapshotWriter!: SnapshotWriter;

  protected async createSnapshot(context: EventContext): Promise<Snapshot | null> {
    const writes = (context as { [WRITES]?: Write[] })[WRITES];
    // The application may have an event of its own by this name.
    if (!writes) return null;
    const message = context.message ?? this.getMessage() ?? '';
    return this.snapshotWriter.request(writes, {
      message,
      summarise: context.message === undefined && message !== '',
      event: context.event,
      manager: context.manager,
    });
  }

  /** The message of its own action, `finished`, is that of an import. */
  protected override getMessage(): string | null {
    return super.getMessage('save');
  }
}
