import { Injectable } from '@nestjs/common';
import { Cache } from '../database/caches.js';
import { Database } from '../database/database.js';
import { Notifier } from '../snapshots/notifier.js';
import { isEvent } from './event-name.js';
import type { EventPayload } from './events.js';
import { Listeners } from './listeners.js';
import { nearestName } from './nearest-name.js';

/** Up to this many, an unknown name is taken for a known one that was mistyped. */
const MISTAKES = 2;
/** The search takes time for each character, and so long a name is no mistake. */
const LONGEST_NAME = 200;

/** Warns of an event that no handler hears, if it seems meant for one. The application's own events pass in silence. */
@Injectable()
export class UnheardEvents {
  private readonly nearest = new Cache<{ name: string; mistakes: number }>('eventNames');

  constructor(
    private readonly database: Database,
    private readonly listeners: Listeners,
    private readonly notifier: Notifier,
  ) {}

  check(event: string, payload: unknown): void {
    const { record, records } = (payload ?? {}) as EventPayload;
    const hasRecord = Boolean(record ?? records);
    const hasOtherListeners = this.notifier.emitters.some((emitter) => emitter.listeners(event).length > 0);
    if ((hasOtherListeners && !hasRecord) || event.length > LONGEST_NAME) return;
    const { known } = this.listeners;
    if (known.has(event) || known.has(event.split('.')[0])) return;

    const nearest = this.nearest.get(event) ?? nearestName(event, [...known].filter(isEvent));
    if (!nearest) return;
    if (!this.nearest.has(event)) this.nearest.set(event, nearest);

    const isMistyped = nearest.mistakes <= MISTAKES;
    const isLost = hasRecord && !hasOtherListeners;
    if (!isMistyped && !isLost) return;
    this.database.warnings.once(
      `event ${event}`,
      `No handler listens to the event ${event}, so it makes no snapshot. The nearest event is ${nearest.name}. ` +
        'Emit that one, or list yours in the handlers option.',
    );
  }
}
