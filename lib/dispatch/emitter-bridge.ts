import { Injectable, Logger, type OnModuleDestroy, type OnModuleInit } from '@nestjs/common';
import { afterCommit, whenOutside } from '../database/after-commit.js';
import { Database } from '../database/database.js';
import { waitAtShutdown } from '../database/shutdown.js';
import { Notifier } from '../snapshots/notifier.js';
import { Dispatcher } from './dispatcher.js';
import { isEvent } from './event-name.js';
import type { EventName, EventPayload } from './events.js';
import { UnheardEvents } from './unheard-events.js';

/** Hands the events of the application's EventEmitter2 to the Dispatcher. */
@Injectable()
export class EmitterBridge implements OnModuleInit, OnModuleDestroy {
  private readonly logger = new Logger('Snapshots');
  private readonly running = new Set<Promise<unknown>>();

  constructor(
    private readonly database: Database,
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
    if (typeof event !== 'string' || this.notifier.hasSent(payload)) return undefined;
    if (!isEvent(event)) return void this.unheard.check(event, payload);
    return this.handle(event, payload as EventPayload | undefined);
  };

  /**
   * `emitAsync` awaits what a listener returns, and `emit` drops it. Handlers that nobody awaits cannot be part of the
   * sender's transaction, which would commit and release its connection in the middle of their work. So they follow it.
   */
  private handle(event: EventName, payload: EventPayload | undefined): PromiseLike<unknown> {
    const { database, dispatcher } = this;
    const values = database.scope.current;
    const manager = payload?.manager ?? database.manager();
    let handled: Promise<unknown> | undefined;
    let isAwaited = false;
    const start = (trigger: () => Promise<unknown>): Promise<unknown> =>
      (handled ??= this.follow(event, database.scope.enter(values, trigger), () => isAwaited));
    const atOnce = (): Promise<unknown> => dispatcher.trigger(event, payload);
    const apart = (): Promise<unknown> =>
      dispatcher.trigger(event, { ...payload, manager: payload?.manager && database.dataSource.manager });

    if (!manager.queryRunner?.isTransactionActive) void start(atOnce);
    else afterCommit(manager, () => void start(() => whenOutside(database, manager, apart)));
    return {
      then: (resolve, reject) => {
        isAwaited = true;
        return start(atOnce).then(resolve, reject);
      },
    };
  }

  /** The error is ours to log only if nobody awaits it. */
  private follow(event: string, handled: Promise<unknown>, isAwaited: () => boolean): Promise<unknown> {
    const watched = handled
      .catch(async (error: unknown) => {
        await new Promise(setImmediate);
        if (isAwaited()) return;
        this.logger.error(
          `A handler of ${event} failed.`,
          error instanceof Error ? error.stack : String(error),
        );
      })
      .finally(() => this.running.delete(watched));
    this.running.add(watched);
    return handled;
  }
}
