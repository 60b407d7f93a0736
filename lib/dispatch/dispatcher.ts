import { Injectable, Logger, type Type } from '@nestjs/common';
import { Database } from '../database/database.js';
import type { ScopeValues } from '../database/scope.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { checkAuthor } from '../revisions/author-context.js';
import { SnapshotMessages } from '../snapshots/snapshot-messages.js';
import { Snapshot } from '../snapshots/snapshot.entity.js';
import { SnapshotService } from '../snapshots/snapshot.service.js';
import type { EventHandler, EventName, EventPayload, PayloadOf } from './events.js';
import { Listeners } from './listeners.js';
import { SnapshotHandler } from './snapshot-handler.js';

/** Maps events to handlers. */
@Injectable()
export class Dispatcher {
  private readonly logger = new Logger('Snapshots');

  constructor(
    private readonly database: Database,
    private readonly registered: Listeners,
    private readonly snapshotService: SnapshotService,
    private readonly snapshotMessages: SnapshotMessages,
  ) {}

  /** Runs the listeners of `family.action`, then those of `family`, one at a time. Returns their snapshots. */
  async trigger<Name extends EventName>(event: Name, payload?: PayloadOf<Name>): Promise<Snapshot[]> {
    const [, family, action] = /^([^.\0]+)\.([^\0]+)$/.exec(String(event)) ?? [];
    if (!action) {
      throw new SnapshotsError(
        'INVALID_ARGUMENT',
        `"${String(event)}" is not an event. Name it family.action, such as formSubmitted.save.`,
      );
    }
    await this.registered.ready();
    const handlers = this.registered.of(event, family);
    if (Logger.isLevelEnabled('debug')) {
      this.logger.debug(
        `${event}: ${handlers.map((handler) => handler.constructor.name).join(', ') || 'no handler'}`,
      );
    }
    const context = { ...(payload as EventPayload | undefined), event, family, action };
    const values: ScopeValues = { event };
    if (handlers.length > 0 && context.manager) values.manager = this.database.manager(context);
    if (handlers.length > 0 && context.author !== undefined) values.author = checkAuthor(context.author);
    const snapshots: Snapshot[] = [];
    for (const handler of handlers) {
      const result = await this.database.scope.run(values, () => handler.fire(context));
      if (result instanceof Snapshot) snapshots.push(result);
    }
    return snapshots;
  }

  /** Listens to one event, or to a whole family. */
  addListener(event: EventName, handler: EventHandler): this {
    if (typeof (handler as Partial<EventHandler> | null)?.fire !== 'function') {
      throw new SnapshotsError(
        'INVALID_OPTIONS',
        `The listener for ${event} is not a handler. Pass an instance of a class that extends SnapshotHandler, or an object with a fire method.`,
      );
    }
    // A handler made with `new` has not been through the injector.
    if (handler instanceof SnapshotHandler) {
      const { snapshotService, snapshotMessages } = this;
      Object.assign(handler, { snapshotService, snapshotMessages });
    }
    this.registered.add(event, handler);
    return this;
  }

  removeListener(event: EventName, handler: EventHandler): this {
    this.registered.remove(event, (listener) => listener.handler === handler);
    return this;
  }

  /** Removes the instances of a class, and whatever was provided in its place. */
  removeListenerByClass(event: EventName, handlerClass: Type<EventHandler>): this {
    this.registered.remove(
      event,
      ({ handler, token }) => handler instanceof handlerClass || token === handlerClass,
    );
    return this;
  }

  /** The handlers by event, in the order in which they run. */
  listeners(): Record<string, EventHandler[]> {
    return this.registered.all();
  }
}
