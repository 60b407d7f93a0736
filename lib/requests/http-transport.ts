import type { EventEmitter } from 'node:events';
import type { ExecutionContext } from '@nestjs/common';
import type { AbstractHttpAdapter } from '@nestjs/core';
import type { ScopeValues } from '../database/scope.js';
import type { ContextMaker } from './nest-internals.js';
import { type RequestScope, type Transport, whenReady } from './request-scope.js';

/** Fastify wraps Node's request and response. */
type Message = EventEmitter & { raw?: EventEmitter };
type Hook = (request: Message, response: Message, next: () => void) => void;

interface Fastify {
  addHook(name: string, hook: Hook): void;
  after(callback: () => void): void;
  [hooks: symbol]: { onRequest?: unknown[] } | undefined;
}

/**
 * An HTTP request gets a scope before any middleware. The route's point and author are later put into that same
 * scope, so that they also hold for what follows the handler: filters, serialisation and streams.
 */
export class HttpTransport implements Transport {
  /** By request: the last scope that its own code was seen in. */
  private readonly latest = new WeakMap<object, ScopeValues>();
  private readonly mounted = new WeakSet<object>();

  constructor(
    private readonly requests: RequestScope,
    private readonly contextOf: ContextMaker,
  ) {}

  /** Puts the hook before those that the application has added already. */
  mount(adapter: AbstractHttpAdapter): void {
    if (this.mounted.has(adapter)) return;
    this.mounted.add(adapter);
    if (adapter.getType() === 'fastify') {
      const fastify = adapter.getInstance<Fastify>();
      const hooks = Object.getOwnPropertySymbols(fastify).find(
        ({ description }) => description === 'fastify.hooks',
      );
      fastify.addHook('onRequest', this.open);
      fastify.after(() => moveLastToFront(hooks && fastify[hooks]?.onRequest));
    } else {
      adapter.use(this.open);
      moveLastToFront(adapter.getInstance<{ router?: { stack?: unknown[] } }>().router?.stack);
    }
  }

  async begin(context: ExecutionContext): Promise<ScopeValues> {
    const request = rawOf(context.switchToHttp().getRequest<Message | undefined>());
    const { scope } = this.requests;
    const { current } = scope;
    // A middleware may have called `next` from another request's callback, or from none.
    const own = request && current.request === request ? current : this.latest.get(request!);
    const values = own ?? { ...current, isChosen: false, notes: this.requests.finishing.follow() };
    values.stage = await this.requests.stageOf(context, values);
    if (own) this.latest.set(request!, own);
    return values;
  }

  admit(context: ExecutionContext, values: ScopeValues): Promise<void> {
    return this.requests.addAuthorAndContext(context, values);
  }

  isLastHandler(): boolean {
    return true;
  }

  private readonly open: Hook = (request, response, next) => {
    const { scope } = this.requests;
    const raw = rawOf(request)!;
    const notes = this.requests.finishing.follow();
    // A middleware may answer with no handler.
    if (notes) rawOf(response)!.once('close', () => notes.close());
    const values: ScopeValues = { request: raw, stage: scope.defaultStage, notes };
    this.latest.set(raw, values);
    for (const emitter of [raw, rawOf(response)!]) this.keepScope(emitter, raw);

    const stage = scope.enter(values, () =>
      this.requests.stageWithoutHandler(this.contextOf([request, response, next], 'http')),
    );
    void whenReady(stage, (found) => scope.enter(Object.assign(values, { stage: found }), next));
  };

  /** The events of a request come from its socket, so a middleware that waits for the body would lose the scope. */
  private keepScope(emitter: EventEmitter, request: object): void {
    const { scope } = this.requests;
    const emit = emitter.emit.bind(emitter);
    emitter.on('newListener', () => {
      if (scope.current.request === request) this.latest.set(request, scope.current);
    });
    emitter.emit = (...event: Parameters<typeof emit>): boolean =>
      scope.current.request === request
        ? emit(...event)
        : scope.enter(this.latest.get(request)!, () => emit(...event));
  }
}

function rawOf(message: Message | undefined): EventEmitter | undefined {
  return typeof message?.raw?.emit === 'function' ? message.raw : message;
}

function moveLastToFront(list: unknown[] | undefined): void {
  list?.unshift(list.pop());
}
