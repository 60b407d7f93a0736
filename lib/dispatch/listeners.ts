import { Injectable } from '@nestjs/common';
import type { EventHandler } from './events.js';

interface Listener {
  handler: EventHandler;
  /** The class that the configuration named, which the handler may replace. */
  token?: unknown;
}

/** The Dispatcher's table of listeners. */
@Injectable()
export class Listeners {
  private readonly byEvent = new Map<string, Listener[]>();

  /** Every event that has or had a handler, or that the options switch off. */
  readonly known = new Set<string>();

  /** Settles when the configured handlers are in. Another module's start-up may trigger events before ours. */
  ready: () => Promise<void> = async () => {};

  add(event: string, handler: EventHandler, token?: unknown): void {
    this.known.add(event);
    const listeners = this.byEvent.get(event) ?? [];
    if (listeners.every((listener) => listener.handler !== handler))
      this.byEvent.set(event, [...listeners, { handler, token }]);
  }

  remove(event: string, matches: (listener: Listener) => boolean): void {
    const kept = this.byEvent.get(event)?.filter((listener) => !matches(listener)) ?? [];
    if (kept.length > 0) this.byEvent.set(event, kept);
    else this.byEvent.delete(event);
  }

  /** A handler that listens to both the event and its family runs once. */
  of(event: string, family: string): EventHandler[] {
    return [
      ...new Set(
        [event, family].flatMap((name) => this.byEvent.get(name) ?? []).map(({ handler }) => handler),
      ),
    ];
  }

  all(): Record<string, EventHandler[]> {
    return Object.fromEntries(
      [...this.byEvent].map(([event, listeners]) => [event, listeners.map(({ handler }) => handler)]),
    );
  }
}
