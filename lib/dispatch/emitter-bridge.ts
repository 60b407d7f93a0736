import { Injectable, Logger, type OnModuleDestroy, type OnModuleInit } from '@nestjs/common';
import { waitAtShutdown } from '../database/shutdown.js';
import { Notifier } from '../snapshots/notifier.js';
import { Dispatcher } from './dispatcher.js';
import { isEvent } from './event-name.js';
import type { EventPayload } from './events.js';
import { UnheardEvents } from './unheard-events.js';

const NOTIFICATION =
  /^(snapshot\.created|schedule\.failed|content\.((un)?publish|restor)(ed|ing)|release\.(created|restored|releas(ed|ing)))$/;

/** Hands the events of the application's EventEmitter2 to the Dispatcher. */
@Injectable()
export class EmitterBridge implements OnModuleInit, OnModuleDestroy {
  private readonly logger = new Logger('Snapshots');
  private readonly running = new Set<Promise<unknown>>();

  constructor(
    private readonly dispatcher: Dispatcher,
    private readonly notifier: Notifier,
    private readonly unheard: UnheardEvents,
  ) {}

  onModuleInit(): void {
    this.notifier.listenToAll(this.listener);
  }

  /** An event sent with a plain `emit` still gets its snapshot before the connection closes. */
  async onModuleDestroy(): Promise<void> {
    await waitAtShutdown('The handler of an event', Promise.all(this.running));
  }

  private readonly listener = (name: unknown, payload: unknown): PromiseLike<unknown> | undefined => {
    const event = Array.isArray(name) ? name.join('.') : name;
    if (typeof event !== 'string' || NOTIFICATION.test(event)) return undefined;
    if (!isEvent(event)) return void this.unheard.check(event, payload);
    const handled = this.dispatcher.trigger(event, payload as EventPayload);
    // `emitAsync` awaits what a listener returns, and `emit` drops it. Only then is the error ours to log.
    let awaited = false;
    const watched = handled
      .catch(async (error: unknown) => {
        await new Promise(setImmediate);
        if (!awaited)
          this.logger.error(
            `A handler of ${event} failed.`,
            error instanceof Error ? error.stack : String(error),
          );
      })
      .finally(() => this.running.delete(watched));
    this.running.add(watched);
    return {
      then: (resolve, reject) => {
        awaited = true;
        return handled.then(resolve, reject);
      },
    };
  };
}
