import { Injectable, Logger } from '@nestjs/common';
import { ModuleRef, ModulesContainer } from '@nestjs/core';
import type { EventEmitter2 } from '@nestjs/event-emitter';
import { afterCommit } from '../database/after-commit.js';
import { Database, type ManagerOption } from '../database/database.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { findEmitters } from './find-emitters.js';

/** Part of a notification that comes before its action. */
export interface Refusable {
  /** Stops the action with a `REFUSED` error. Unlike a thrown error, `@OnEvent` cannot swallow this. */
  refuse(reason: string): void;
}

/** Tells the application what happened, through its own event emitter if it has one. */
@Injectable()
export class Notifier {
  private readonly logger = new Logger('Snapshots');
  private readonly ownListeners = new Set<unknown>();
  private found?: EventEmitter2[];

  constructor(
    private readonly database: Database,
    private readonly moduleRef: ModuleRef,
    private readonly modules: ModulesContainer,
  ) {}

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

  /** Listeners are not awaited: the caller may still hold the only connection that they could use. */
  afterCommit(name: string, payload: object, options: ManagerOption): void {
    const { emitter } = this;
    if (!emitter) return;
    const { author, context } = this.database.scope.current;
    const emit = async (): Promise<unknown> => emitter.emitAsync(name, payload);
    afterCommit(this.database.manager(options), () => {
      this.database.scope.runApart({ author, context }, emit).catch((error: unknown) => {
        this.logger.error(
          `A listener of ${name} failed.`,
          error instanceof Error ? error.stack : String(error),
        );
      });
    });
  }

  async ask(name: string, payload: object): Promise<void> {
    const reasons: string[] = [];
    const refusable: Refusable = { refuse: (reason) => void reasons.push(reason) };
    await this.emitter?.emitAsync(name, { ...payload, ...refusable });
    if (reasons.length > 0) throw new SnapshotsError('REFUSED', reasons.join(' '), { reasons });
  }
}
