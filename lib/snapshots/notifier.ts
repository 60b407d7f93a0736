import { Injectable, Logger, type OnModuleInit } from '@nestjs/common';
import { ModuleRef, ModulesContainer } from '@nestjs/core';
import { STATIC_CONTEXT } from '@nestjs/core/injector/constants.js';
import type { EventEmitter2 } from '@nestjs/event-emitter';
import { afterCommit, whenOutside } from '../database/after-commit.js';
import { awaitedByTransaction } from '../database/awaiting.js';
import { Database, type ManagerOption } from '../database/database.js';
import { endsWithin } from '../database/ends-within.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { EmitterRules, type Question, type Rule } from './emitter-rules.js';
import { findEmitters } from './find-emitters.js';
import { findLoaders } from './listener-loader.js';

/** While a listener is asked, the instance's other publishes wait. */
const ANSWER_SECONDS = 30;

/** Part of a notification that comes before its action. */
export interface Refusable {
  /** Stops the action with a `REFUSED` error. A listener that throws stops it too, with that error. */
  refuse(reason: string): void;
}

/** Tells the application what happened, through its own event emitter if it has one. */
@Injectable()
export class Notifier implements OnModuleInit {
  private readonly logger = new Logger('Snapshots');
  private readonly ownListeners = new Set<unknown>();
  private readonly sent = new WeakSet<object>();
  private found?: EventEmitter2[];
  private watched?: EmitterRules[];
  private isInitialized = false;

  constructor(
    private readonly database: Database,
    private readonly moduleRef: ModuleRef,
    private readonly modules: ModulesContainer,
  ) {}

  /** Every `onModuleInit` comes before the bootstrap, in which Nest subscribes the `@OnEvent` methods. */
  onModuleInit(): void {
    this.isInitialized = true;
    this.watchEmitters();
  }

  get emitters(): EventEmitter2[] {
    return (this.found ??= findEmitters(this.moduleRef, this.modules));
  }

  /** Each emitter has all the `@OnEvent` listeners, so a notification goes to one alone. */
  private get emitter(): EventEmitter2 | null {
    return this.emitters[0] ?? null;
  }

  /** Adds a listener of the module's own to every event of every emitter. */
  listenToAll(listener: (name: unknown, payload: unknown) => unknown): void {
    this.ownListeners.add(listener);
    for (const emitter of this.emitters) emitter.onAny(listener);
  }

  /** Whether the application would hear this notification. The module's own listeners do not count. */
  hasListeners(name: string): boolean {
    const { emitter } = this;
    if (!emitter) return false;
    const listeners = [...emitter.listeners(name), ...emitter.listenersAny()];
    return listeners.some((listener) => !this.ownListeners.has(listener));
  }

  /** Tells a notification from an event of the application's that has the same name. */
  hasSent(payload: unknown): boolean {
    return this.sent.has(payload as object);
  }

  /** Whether `ask` would ask anybody. */
  hasRules(question: Question): boolean {
    return this.rulesOf(question).length > 0;
  }

  /** Listeners are not awaited: the caller may still hold the only connection that they could use. */
  afterCommit(name: string, payload: object, options: ManagerOption): void {
    const { emitter } = this;
    if (!emitter) return;
    this.sent.add(payload);
    const { author, context } = this.database.scope.current;
    const manager = this.database.manager(options);
    const emit = (): Promise<unknown> =>
      whenOutside(this.database, manager, () => emitter.emitAsync(name, payload));
    afterCommit(manager, () => {
      this.database.scope.runApart({ author, context }, emit).catch((error: unknown) => {
        this.logger.error(
          `A listener of ${name} failed.`,
          error instanceof Error ? error.stack : String(error),
        );
      });
    });
  }

  /** Waits for all listeners, since each may be using the transaction. It fails if one of them throws or refuses. */
  async ask(question: Question, payload: object): Promise<void> {
    const rules = this.rulesOf(question);
    if (rules.length === 0) return;
    if (rules.some(({ isDecorated }) => isDecorated)) this.requireProviders(question);

    const reasons: string[] = [];
    let isAnswered = false;
    const refuse: Refusable['refuse'] = (reason) => {
      if (!isAnswered) return void reasons.push(reason);
      this.logger.error(
        `A listener of ${question} refused after it had returned, which is too late to stop the action: ${reason} ` +
          'Let the listener await its check.',
      );
    };
    // A spread would call the payload's getters.
    const event = Object.defineProperties({ refuse }, Object.getOwnPropertyDescriptors(payload));
    const answers = Promise.allSettled(rules.map((rule) => awaitedByTransaction(() => rule.ask(event))));
    const isInTime = await endsWithin(ANSWER_SECONDS * 1000, answers);
    isAnswered = true;
    if (!isInTime) {
      throw new SnapshotsError(
        'REFUSED',
        `A listener of ${question} has not answered within ${ANSWER_SECONDS} seconds. Give its network calls a timeout.`,
        { isTemporary: true },
      );
    }

    const failure = (await answers).find((answer) => answer.status === 'rejected');
    if (failure) throw failure.reason;
    if (reasons.length > 0) throw new SnapshotsError('REFUSED', reasons.join(' '), { reasons });
  }

  /** The application's, on all emitters. A listener that several emitters have is asked once. */
  private rulesOf(question: Question): Rule[] {
    const rules: Rule[] = [];
    for (const emitter of this.watchEmitters()) {
      const known = new Set([...this.ownListeners, ...rules.map(({ identity }) => identity)]);
      rules.push(...emitter.of(question).filter(({ identity }) => !known.has(identity)));
    }
    return rules;
  }

  private watchEmitters(): EmitterRules[] {
    if (this.watched) return this.watched;
    const loaders = findLoaders(this.modules);
    return (this.watched = this.emitters.map((emitter) => {
      const loader = loaders.find(({ eventEmitter }) => eventEmitter === emitter);
      return new EmitterRules(emitter, loader);
    }));
  }

  /** While Nest creates the providers, it holds an empty object for each that is still to come. */
  private requireProviders(question: Question): void {
    if (this.isInitialized) return;
    const isCreating = [...this.modules.values()]
      .flatMap(({ providers, controllers }) => [...providers.values(), ...controllers.values()])
      .filter((wrapper) => wrapper.isDependencyTreeStatic() && !wrapper.isTransient)
      .some((wrapper) => !wrapper.getInstanceByContextId(STATIC_CONTEXT).isResolved);
    if (!isCreating) return;
    throw new SnapshotsError(
      'REFUSED',
      `The listeners of ${question} cannot be asked while Nest is still creating providers. ` +
        'Move this call from the constructor or the factory to onModuleInit.',
    );
  }
}
