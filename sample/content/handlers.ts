import { Injectable, Logger } from '@nestjs/common';
import {
  type Dispatcher,
  type EventContext,
  type HandlerLoader,
  PublishingService,
  SaveHandler,
  type Snapshot,
  SnapshotHandler,
} from 'nestjs-snapshots';

/** A custom handler, for an action of the sample's own. It writes a snapshot though nothing has changed. */
@Injectable()
export class CheckpointHandler extends SnapshotHandler {
  constructor(private readonly publishing: PublishingService) {
    super();
  }

  protected async createSnapshot({ record, action }: EventContext): Promise<Snapshot> {
    const { length } = await this.publishing.getPublishableObjects(record!);
    const message = `${this.getMessage(action)}: ${length} pending ${length === 1 ? 'change' : 'changes'}`;
    return this.snapshotService.createSnapshot(record!, { message });
  }
}

/** Provided in place of the built-in handler, to write "Saved image" for "Saved". */
@Injectable()
export class NamingSaveHandler extends SaveHandler {
  protected override createSnapshot(context: EventContext): Promise<Snapshot | null> {
    const named = `${this.getMessage(context.action)} ${context.record?.constructor.name.toLowerCase()}`;
    return super.createSnapshot({ ...context, message: context.message ?? named });
  }
}

/** A loader adds listeners in code. This one logs every publish, unpublish, discard and rollback. */
@Injectable()
export class ActionLogLoader implements HandlerLoader {
  addToDispatcher(dispatcher: Dispatcher): void {
    const logger = new Logger('Sample');
    dispatcher.addListener('contentAction', { fire: ({ event }) => logger.log(event) });
  }
}
