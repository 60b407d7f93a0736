import type { EventEmitter } from 'node:events';
import type { ServerResponse } from 'node:http';
import type { ExecutionContext } from '@nestjs/common';
import type { AbstractHttpAdapter } from '@nestjs/core';
import type { ScopeValues, Stage } from '../database/scope.js';
import { LIVE_STAGE } from '../stages/pins.js';
import type { EarlyStages } from './early-stages.js';
import { hiddenIn, misfit } from './hooks.js';
import { addWayBack, hookIntoFastify, hookIntoLayers, type Message, rawOf } from './lost-scope.js';
import { makePrivate } from './private-response.js';
import type { RequestScope, Transport } from './request-scope.js';
import {
  ExpressRoutes,
  FastifyRoutes,
  layersOf,
  type Match,
  type Route,
  type RouteFinder,
} from './route-finder.js';
import { type Soon, whenReady } from './soon.js';

type Hook = (request: Message, response: Message, next: () => void) => void;

interface Fastify {
  addHook(name: string, hook: (...args: never[]) => void): void;
  after(callback: () => void): void;
}

/**
 * An HTTP request gets a scope before any middleware, with the stage of the route that it is on its way to. The route's
 * final point and its author are later put into that same scope, so that they also hold for what follows the handler:
 * filters, serialisation and streams.
 */
export class HttpTransport implements Transport {
  /** By request: the last scope that its own code was seen in. */
  private readonly latest = new WeakMap<object, ScopeValues>();
  private readonly mounted = new WeakSet<object>();
  private routes: RouteFinder | undefined;

  constructor(
    private readonly requests: RequestScope,
    private readonly early: EarlyStages,
  ) {}

  isMountedOn(adapter: AbstractHttpAdapter): boolean {
    return this.mounted.has(adapter);
  }

  /** Puts the hook before those that the application has added already. */
  mount(adapter: AbstractHttpAdapter): void {
    if (this.mounted.has(adapter)) return;
    if (adapter.getType() === 'fastify') {
      const fastify = adapter.getInstance<Fastify>();
      const hooks = hiddenIn<{ onRequest?: unknown[] }>(fastify, 'fastify.hooks');
      if (!Array.isArray(hooks?.onRequest)) throw misfit('fastify');
      fastify.addHook('onRequest', this.open);
      fastify.after(() => moveLastToFront(hooks.onRequest!));
      this.routes = new FastifyRoutes(fastify);
      hookIntoFastify(adapter);
    } else {
      const layers = layersOf(adapter);
      adapter.use(this.open);
      moveLastToFront(layers);
      hookIntoLayers(layers[0]);
      this.routes = new ExpressRoutes(layers);
    }
    this.mounted.add(adapter);
  }

  addRoute(route: Route, register: () => void): void {
    this.routes!.add(route, register);
  }

  begin(context: ExecutionContext): Soon<ScopeValues> {
    const request = rawOf(context.switchToHttp().getRequest<Message | undefined>());
    const { scope } = this.requests;
    const { current } = scope;
    // A middleware may have called `next` from another request's callback, or from none.
    const own = request && current.request === request ? current : this.latest.get(request!);
    const values = own ?? { ...current, isChosen: false, notes: this.requests.finishing.follow() };
    return whenReady(this.requests.stageOf(context, values), (stage) => {
      values.stage = stage;
      values.sharing = { client: request, isShared: false };
      if (own) this.latest.set(request!, own);
      return values;
    });
  }

  admit(context: ExecutionContext, values: ScopeValues): Soon<void> {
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
    const values: ScopeValues = {
      request: raw,
      makePrivate: () => makePrivate(rawOf(response) as ServerResponse),
      stage: LIVE_STAGE,
      notes,
      sharing: { client: raw, isShared: true },
    };
    this.latest.set(raw, values);
    addWayBack(raw, (work) => this.resume(raw, work));
    for (const emitter of [raw, rawOf(response)!]) this.keepScope(emitter, raw);

    const findRoutes = this.early.canDiffer ? this.routes!.follow(request) : undefined;
    const routes = findRoutes?.() ?? [];
    const stage = scope.enter(values, () => this.early.stageOf(routes, [request, response, next], 'http'));
    void whenReady(stage, (found) => {
      values.stage = found;
      if (findRoutes) this.followRewrites(values, routes, findRoutes);
      scope.enter(values, next);
    });
  };

  /** Until a route sets the stage, a middleware may send the request to another route. The stage goes with it. */
  private followRewrites(values: ScopeValues, first: Match[], findRoutes: () => Match[]): void {
    const { stage } = values;
    Object.defineProperty(values, 'stage', {
      get: () => {
        const routes = findRoutes();
        const isSame =
          routes.length === first.length && routes.every((route, place) => route === first[place]);
        return isSame ? stage : this.early.stageWithoutAsking(routes);
      },
      set: (value: Stage | undefined) => Object.defineProperty(values, 'stage', { value, writable: true }),
    });
  }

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

  /** Runs work in the scope that the request has now or, if that is lost, in the last one that it had. */
  private resume<Result>(request: object, work: () => Result): Result {
    const { scope } = this.requests;
    const { current } = scope;
    if (current.request !== request) return scope.enter(this.latest.get(request)!, work);
    this.latest.set(request, current);
    return work();
  }
}

function moveLastToFront(list: unknown[]): void {
  list.unshift(list.pop());
}
