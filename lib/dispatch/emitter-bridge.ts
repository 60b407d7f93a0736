import { Injectable, Logger, type OnModuleDestroy, type OnModuleInit } from '@nestjs/common';
import { Notifier } from '../snapshots/notifier.js';
import { Dispatcher } from './dispatcher.js';
import { isEvent } from './event-name.js';
import type { EventPayload } from './events.js';

const NOTIFICATION =
  /^(snapshot\.created|content\.(un)?publish(ed|ing)|release\.(created|restored|releas(ed|ing)))$/;

/** Hands the events of the application's EventEmitter2 to the Dispatcher. */
@Injectable()
export class EmitterBridge implements OnModuleInit, OnModuleDestroy {
  private readonly logger = new Logger('Snapshots');
  private readonly running = new Set<Promise<unknown>>();

  constructor(
    private readonly dispatcher: Dispatcher,
    private readonly notifier: Notifier,
  ) {}

  onModuleInit(): void {
    this.notifier.emitter?.onAny(this.listener);
  }

  /** An event sent with a plain `emit` still gets its snapshot before the connection closes. */
  async onModuleDestroy(): Promise<void> {
    await Promise.all(this.running);
  }

  private readonly listener = (name: unknown, payload: unknown): PromiseLike<unknown> | undefined => {
    const event = Array.isArray(name) ? name.join('.') : name;
    if (!isEvent(event) || NOTIFICATION.test(event)) return undefined;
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
