import { EventEmitter2 } from '@nestjs/event-emitter';
import {
  beforeRemoval,
  type Listener,
  type ListenerLoader,
  type Subscription,
  throwingSubscriptions,
  whenSubscribed,
} from './listener-loader.js';

/** The notifications that come before their action. */
export const QUESTIONS = [
  'content.publishing',
  'content.unpublishing',
  'content.restoring',
  'release.releasing',
] as const;

export type Question = (typeof QUESTIONS)[number];

/** A listener of a question. Its error, and its promise, reach whoever asks. */
export interface Rule {
  ask(payload: object): unknown;
  /** The same on every emitter that has this listener. */
  identity: unknown;
  /** Whether it is an `@OnEvent` method. */
  isDecorated: boolean;
}

/** What EventEmitter2 puts around a listener with `async`, `nextTick` or `promisify`, to run it later. */
type Delayed = Listener & { _async?: true; _origin: Listener };

/**
 * The rules on one emitter. `emitAsync` would not do: `@OnEvent` swallows errors, a delayed listener answers too late,
 * and Nest subscribes the methods only from its bootstrap to its shutdown.
 */
export class EmitterRules {
  private twins: Map<Listener, Subscription> | undefined;
  private atShutdown: Map<Question, Rule[]> | undefined;

  constructor(
    private readonly emitter: EventEmitter2,
    private readonly loader: ListenerLoader | undefined,
  ) {
    if (!loader) return;
    whenSubscribed(loader, (twins) => {
      this.twins = twins;
      this.atShutdown = undefined;
    });
    beforeRemoval(loader, () => {
      this.atShutdown = new Map(QUESTIONS.map((question) => [question, this.of(question)]));
    });
  }

  of(question: Question): Rule[] {
    if (this.atShutdown) return this.atShutdown.get(question)!;

    const ofAll = this.emitter.listenersAny().map((listener) => this.rule(question, listener, [question]));
    const subscribed = (this.emitter.listeners(question) as Delayed[]).map((given) => {
      const listener = given._async ? given._origin : given;
      const twin = this.twins?.get(listener);
      return twin ? this.decorated(question, twin) : this.rule(question, listener, []);
    });
    const coming = this.notYetSubscribed(question).map((twin) => this.decorated(question, twin));
    return [...ofAll, ...subscribed, ...coming];
  }

  /** An emitter with the same settings says which names and wildcards match. */
  private notYetSubscribed(question: Question): Subscription[] {
    if (!this.loader || this.twins) return [];
    const { wildcard, delimiter } = this.emitter as { wildcard?: boolean; delimiter?: string };
    const trial = new EventEmitter2({ wildcard, delimiter, maxListeners: 0 });
    for (const subscription of throwingSubscriptions(this.loader))
      trial[subscription.method](subscription.event, () => subscription);
    return trial.listeners(question).map((listener) => listener() as unknown as Subscription);
  }

  private decorated(question: Question, { listener, options }: Subscription): Rule {
    return { ...this.rule(question, listener, []), identity: options?.decoration, isDecorated: true };
  }

  private rule(question: Question, listener: Listener, leading: unknown[]): Rule {
    // A listener of a wildcard finds the event's name in the emitter's `event`.
    const ask = (payload: object): unknown =>
      listener.call(Object.assign(this.emitter, { event: question }), ...leading, payload);
    return { ask, identity: listener, isDecorated: false };
  }
}
