import { Inject, Injectable, type InjectionToken, type OnModuleInit, type Type } from '@nestjs/common';
import { ModuleRef, ModulesContainer } from '@nestjs/core';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { ConfiguredMessages } from '../snapshots/snapshot-messages.js';
import { Dispatcher } from './dispatcher.js';
import type { EventHandler } from './events.js';
import { Deferred, findProvider, instantiate } from './instantiate.js';
import { type HandlerEntry, Layer } from './layer.js';
import { Listeners } from './listeners.js';

export const BUILT_IN_ENTRIES = Symbol('built-in handler entries');

/** Fills the Dispatcher at boot: the built-in entries, `forRoot`, each `forFeature`, and then the loaders. */
@Injectable()
export class DispatchSetup implements OnModuleInit {
  private readonly instances = new Map<InjectionToken, unknown>();
  private configured?: Promise<void>;

  constructor(
    @Inject(BUILT_IN_ENTRIES) private readonly builtIn: Record<string, HandlerEntry>,
    private readonly dispatcher: Dispatcher,
    private readonly listeners: Listeners,
    private readonly messages: ConfiguredMessages,
    private readonly modules: ModulesContainer,
    private readonly moduleRef: ModuleRef,
  ) {
    listeners.ready = (): Promise<void> => (this.configured ??= this.configure());
  }

  async onModuleInit(): Promise<void> {
    await this.listeners.ready();
    // A handler among the providers may be in no entry, and still be injected.
    for (const module of this.modules.values()) {
      for (const { instance } of module.providers.values()) {
        if (instance instanceof Deferred) await this.complete(instance);
      }
    }
    for (const loader of new Set(this.layers().flatMap((layer) => layer.options.loaders ?? []))) {
      await (await this.instanceOf(loader)).addToDispatcher(this.dispatcher);
    }
  }

  private layers(): Layer[] {
    return [...this.modules.values()]
      .flatMap((module) => (module.providers.get(Layer)?.instance as Layer | undefined) ?? [])
      .sort((a, b) => Number(b.isRoot) - Number(a.isRoot));
  }

  private async configure(): Promise<void> {
    const entries = new Map(Object.entries(this.builtIn));
    this.noteEvents(entries.values());
    for (const { options } of this.layers()) {
      this.noteEvents(Object.values(options.handlers ?? {}));
      for (const [action, message] of Object.entries(options.messages ?? {}))
        this.messages.set(action, message);
      for (const [key, entry] of Object.entries(options.handlers ?? {})) {
        const earlier = entries.get(key);
        const on = entry === false ? {} : { ...earlier?.on, ...entry.on };
        entries.set(key, { on, handler: (entry ? entry.handler : undefined) ?? earlier?.handler });
      }
    }
    for (const [key, { on = {}, handler: token }] of entries) {
      if (!token) {
        const known = [...entries].flatMap(([name, entry]) => (entry.handler ? name : [])).join(', ');
        throw new SnapshotsError(
          'INVALID_OPTIONS',
          `handlers.${key} has no handler. Give it one, or use one of the keys ${known}.`,
        );
      }
      const handler = await this.instanceOf<Partial<EventHandler>>(token);
      if (typeof handler?.fire !== 'function') {
        throw new SnapshotsError(
          'INVALID_OPTIONS',
          `What is provided as ${token.name} is not a handler. Provide a class that extends SnapshotHandler.`,
        );
      }
      for (const event of Object.keys(on).filter((name) => on[name]))
        this.listeners.add(event, handler as EventHandler, token);
    }
  }

  /** An event that is switched off is still known, so that nobody is warned of it. */
  private noteEvents(entries: Iterable<HandlerEntry | false>): void {
    for (const entry of entries) {
      for (const event of Object.keys((entry && entry.on) || {})) this.listeners.known.add(event);
    }
  }

  /** The last layer that provides a class decides. One that nobody provides is made here. */
  private async instanceOf<Instance>(token: Type<Instance>): Promise<Instance> {
    if (!this.instances.has(token)) this.instances.set(token, await this.make(token));
    return this.instances.get(token) as Instance;
  }

  private async make(token: Type): Promise<unknown> {
    const layer = this.layers().findLast(({ tokens }) => tokens.includes(token));
    const provided = layer ? layer.moduleRef.get<unknown>(token) : await findProvider(this.moduleRef, token);
    if (provided === undefined) return this.complete(new Deferred(token));
    return provided instanceof Deferred ? this.complete(provided) : provided;
  }

  /** Whoever injects a configured handler gets the instance that the Dispatcher has. */
  private async dependency(token: InjectionToken): Promise<unknown> {
    const found = this.instances.get(token) ?? (await findProvider(this.moduleRef, token));
    return found instanceof Deferred ? this.complete(found) : found;
  }

  private async complete(deferred: Deferred): Promise<unknown> {
    return (deferred.instance ??= await instantiate(deferred.type, (token) => this.dependency(token)));
  }
}
