import { Injectable, Logger, type Type } from '@nestjs/common';
import { ModuleRef } from '@nestjs/core';
import * as z from 'zod';
import { afterCommit } from '../database/after-commit.js';
import { MANAGER } from '../database/call-options.js';
import { Database } from '../database/database.js';
import type { ScopeValues } from '../database/scope.js';
import { checkInput } from '../errors/check-input.js';
import { shown } from '../errors/shown.js';
import { checkAuthor } from '../revisions/author-context.js';
import { Snapshot } from '../snapshots/snapshot.entity.js';
import { parseEvent } from './event-name.js';
import type { EventHandler, EventName, EventPayload, PayloadOf } from './events.js';
import { injectProperties } from './instantiate.js';
import { Listeners } from './listeners.js';
import { SnapshotHandler } from './snapshot-handler.js';
import { UnheardEvents } from './unheard-events.js';

/** Any other key is the application's own data. */
const PAYLOAD = z.looseObject(MANAGER, 'an object, such as { record }').nullish();
const EVENT = z
  .string('is not an event. Listen to a family or to family.action, such as formSubmitted.save.')
  .min(1);
const HANDLER = z.custom(
  (handler) => typeof (handler as Partial<EventHandler> | null)?.fire === 'function',
  'is not a handler. Pass an instance of a class that extends SnapshotHandler, or an object with a fire method.',
);

/** Maps events to handlers. */
@Injectable()
export class Dispatcher {
  private readonly logger = new Logger('Snapshots');

  constructor(
    private readonly database: Database,
    private readonly registered: Listeners,
    private readonly moduleRef: ModuleRef,
    private readonly unheard: UnheardEvents,
  ) {}

  /** Runs the listeners of `family.action`, then those of `family`, one at a time. Returns their snapshots. */
  async trigger<Name extends EventName>(event: Name, payload?: PayloadOf<Name>): Promise<Snapshot[]> {
    const { family, action } = parseEvent(event);
    await this.registered.ready();
    const handlers = this.registered.of(event, family);
    // The logger decides whether to print: Nest does not know the level of a logger that the application brings.
    this.logger.debug(
      `${event}: ${handlers.map((handler) => handler.constructor.name).join(', ') || 'no handler'}`,
    );
    if (handlers.length === 0) {
      this.unheard.check(event, payload);
      return [];
    }
    checkInput(`The payload of ${event}`, PAYLOAD, payload);
    const context = { ...(payload as EventPayload | undefined), event, family, action };
    // The module's own events speak only for their own work, and leave the rest of a request to `autoSnapshots`.
    const { notes } = this.database.scope.current;
    if (notes && family !== 'contentAction')
      afterCommit(this.database.manager(context), () => (notes.hasEvent = true));
    const values: ScopeValues = { event };
    if (context.manager) values.manager = this.database.manager(context);
    if (context.author !== undefined) values.author = checkAuthor(context.author);
    const { openWrites } = this.database;
    const call = `The event ${event}`;
    const isApart = Boolean(context.record ?? context.records) && this.database.lacksManager(context);
    if (isApart) await openWrites.waitForOwn(call);
    const unseen = isApart ? openWrites.find() : undefined;

    const snapshots: Snapshot[] = [];
    for (const handler of handlers) {
      const result = await this.database.scope.run(values, () => handler.fire(context));
      if (result instanceof Snapshot) snapshots.push(result);
    }
    // If the open transaction may be another job's, only a missing snapshot speaks for a mistake.
    if (unseen === 'own' || (unseen && snapshots.length === 0)) openWrites.warn(call);
    return snapshots;
  }

  /** Listens to one event, or to a whole family. */
  addListener(event: EventName, handler: EventHandler): this {
    checkInput(shown(event), EVENT, event, 'INVALID_OPTIONS');
    checkInput(`The listener for ${event}`, HANDLER, handler, 'INVALID_OPTIONS');
    if (handler instanceof SnapshotHandler) injectProperties(this.moduleRef, handler);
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
