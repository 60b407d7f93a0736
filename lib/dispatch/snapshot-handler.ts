import { Inject, Injectable } from '@nestjs/common';
import { Database } from '../database/database.js';
import { SnapshotMessages } from '../snapshots/snapshot-messages.js';
import type { Snapshot } from '../snapshots/snapshot.entity.js';
import { SnapshotService } from '../snapshots/snapshot.service.js';
import type { EventContext, EventHandler } from './events.js';

/** The base of a handler that writes snapshots. Its providers come as properties, so the constructor is yours. */
@Injectable()
export abstract class SnapshotHandler implements EventHandler {
  @Inject(SnapshotService)
  protected readonly snapshotService!: SnapshotService;

  @Inject(SnapshotMessages)
  protected readonly snapshotMessages!: SnapshotMessages;

  @Inject(Database)
  private readonly snapshotHandlerDatabase?: Database;

  /** Does nothing if the action's message, or the event's, is null. */
  async fire(context: EventContext): Promise<Snapshot | null> {
    if (context.message === null || this.getMessage(context.action) === null) return null;
    return (await this.createSnapshot(context)) ?? null;
  }

  protected abstract createSnapshot(context: EventContext): Promise<Snapshot | null | void>;

  protected getMessage(action: string): string | null {
    // Otherwise `request.finished` would get the message of an import.
    const isRequest = action === 'finished' && this.snapshotHandlerDatabase?.scope.current.isAutoSnapshot;
    return this.snapshotMessages.forAction(isRequest ? 'save' : action);
  }
}
