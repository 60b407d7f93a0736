import type { ExecutionContext, OnApplicationBootstrap } from '@nestjs/common';
import type { ExternalContextCreator, HttpAdapterHost, ModulesContainer } from '@nestjs/core';
import { tap } from 'rxjs';
import type { ScopeValues } from '../database/scope.js';
import { LIVE_STAGE } from '../stages/pins.js';
import type { Application } from './applications.js';
import { callOf } from './async-context.js';
import type { Enter } from './bind-result.js';
import { checkMarks } from './check-stages.js';
import { EarlyStages } from './early-stages.js';
import { type GraphqlModule, hookIntoGraphqlModules, hookIntoSchemas } from './graphql-module.js';
import { GraphqlTransport } from './graphql-transport.js';
import { classesOf, type Handler, type Method, membersOf } from './handlers.js';
import { misfit } from './hooks.js';
import { HttpTransport } from './http-transport.js';
import { isObject } from './is-object.js';
import { hookIntoListeners } from './listeners.js';
import { hookIntoDataLoader } from './loaders.js';
import { MessageTransport } from './message-transport.js';
import { contextMaker, type ContextMaker, hookIntoHandlers } from './nest-internals.js';
import { hookIntoInjector, requestFinder } from './nest-providers.js';
import { hookIntoRoutes } from './nest-routes.js';
import type { RequestScope, Transport } from './request-scope.js';
import type { Route } from './route-finder.js';
import { orElse, type Soon, whenReady } from './soon.js';

/** Connects one application's transports with its stages. */
export class Transports implements Application, OnApplicationBootstrap {
  private readonly http: HttpTransport;
  private readonly graphql: GraphqlTransport;
  private readonly messages: MessageTransport;
  private readonly early: EarlyStages;
  private readonly contextOf: ContextMaker;
  private readonly requestOf: (contextId: object) => unknown;
  private readonly graphqlModules: GraphqlModule[];
  private instances?: WeakSet<object>;
  /** The scopes of the handlers that have not been admitted yet. A choice that has failed stays a promise. */
  private readonly begun = new WeakMap<object, { handler: unknown; values: Soon<ScopeValues> }>();

  constructor(
    private readonly requests: RequestScope,
    private readonly modules: ModulesContainer,
    private readonly adapterHost: HttpAdapterHost,
    creator: ExternalContextCreator,
  ) {
    const classes = classesOf(modules);
    checkMarks(classes);
    this.contextOf = contextMaker(creator);
    this.requestOf = requestFinder(modules);
    this.early = new EarlyStages(requests, this.contextOf, classes);
    this.http = new HttpTransport(requests, this.early);
    this.graphql = new GraphqlTransport(requests, this.early);
    this.messages = new MessageTransport(requests, this.early, this.contextOf, classes);

    this.graphql.prepare(classes);
    this.graphqlModules = hookIntoGraphqlModules(modules);
    hookIntoHandlers(creator, modules, classes, this);
    hookIntoRoutes();
    hookIntoInjector();
    hookIntoListeners();
    this.mountFastifyEarly();
  }

  static async create(...needed: ConstructorParameters<typeof Transports>): Promise<Transports> {
    await hookIntoDataLoader();
    return new Transports(...needed);
  }

  /** On Express, not before main.ts has run, which may still change the router's settings. */
  mountHttp(): void {
    const adapter = this.adapterHost.httpAdapter;
    if (!adapter) return;
    const isTooLate = adapter.getType() === 'fastify' && !this.http.isMountedOn(adapter);
    this.http.mount(adapter);
    if (isTooLate) throw misfit("Nest's HttpAdapterHost");
  }

  onApplicationBootstrap(): void {
    const instances = membersOf(this.modules).map(({ instance }) => instance);
    this.instances = new WeakSet(instances.filter(isObject));
    hookIntoSchemas(this.graphqlModules, this.graphql, this.adapterHost.httpAdapter);
  }

  holds(instance: object): boolean {
    // Before the application has started, its instances may not all exist.
    return (
      this.instances?.has(instance) ?? membersOf(this.modules).some((member) => member.instance === instance)
    );
  }

  open(context: ExecutionContext, isAdmitted: boolean): Soon<Enter> {
    return whenReady(this.begin(context), (values) => {
      const enter: Enter = (work) => this.requests.scope.enter(values, work);
      if (!isAdmitted) return enter;
      this.begun.delete(callOf(context));
      const admission = enter(() => this.transportOf(context).admit(context, values));
      return whenReady(admission, () => enter);
    });
  }

  beginHandler(context: ExecutionContext): (() => Promise<void>) | undefined {
    const values = this.requests.scope.current;
    return values.notes?.beginHandler(this.transportOf(context).isLastHandler(context, values));
  }

  refuse(context: ExecutionContext): void {
    const values = this.begun.get(callOf(context))?.values;
    if (!values || values instanceof Promise) return;
    // The filter that answers may show content, and must not show it from the point that was refused.
    if (this.requests.isLiveByDefault) values.stage = LIVE_STAGE;
  }

  runConnectionHook(args: unknown[], instance: object, hook: Method, work: () => unknown): unknown {
    return this.messages.runConnectionHook(this.contextOf(args, 'ws', instance, hook), work);
  }

  addRoute(route: Route, register: () => void): void {
    this.http.addRoute(route, register);
  }

  /** Waits for the point before Nest begins, so that what a guard enters also reaches the response. */
  runRoute({ instance, method }: Handler, args: unknown[], work: () => unknown): unknown {
    const values = this.begin(this.contextOf(args, 'http', instance, method));
    return values instanceof Promise ? values.then(work, work) : work();
  }

  async provide(
    { instance, method }: Handler,
    args: unknown[],
    type: string,
    work: () => unknown,
  ): Promise<unknown> {
    const context = this.contextOf(args, type, instance, method);
    if (type === 'graphql') return this.graphql.provide(context, work);
    const enter = await orElse<Enter | undefined>(
      () => this.open(context, false),
      () => undefined,
    );
    // A choice that has failed fails again where the route's exception filters see it.
    const { scope } = this.requests;
    if (!enter) return scope.run({ stage: LIVE_STAGE }, work);
    return enter(() => scope.enter(asShared(scope.current), work));
  }

  provideForMessage(instance: object, contextId: object, work: () => unknown): unknown {
    return this.messages.provide(instance, contextId, () => this.requestOf(contextId), work);
  }

  provideDurable(work: () => unknown): unknown {
    const stage = this.early.stageWithoutAsking([]);
    return this.requests.scope.runApart({ stage, sharing: { isShared: true } }, work);
  }

  /** The point is chosen once for a call, whichever hook comes first. */
  private begin(context: ExecutionContext): Soon<ScopeValues> {
    const [call, handler] = [callOf(context), context.getHandler()];
    const known = this.begun.get(call);
    if (known?.handler === handler) return known.values;

    const chosen = orElse(
      () => this.transportOf(context).begin(context),
      (error) => Promise.reject(error),
    );
    const values = whenReady(chosen, (found) => {
      found.origin = found;
      this.begun.set(call, { handler, values: found });
      return found;
    });
    if (values instanceof Promise) this.begun.set(call, { handler, values });
    return values;
  }

  /** Fastify copies its hooks into each plugin as that loads, so ours must be there before main.ts registers any. */
  private mountFastifyEarly(): void {
    const { adapterHost } = this;
    const mount = (): void => {
      if (adapterHost.httpAdapter?.getType() === 'fastify') this.http.mount(adapterHost.httpAdapter);
    };
    if (adapterHost.httpAdapter) return mount();
    // A testing module gets its adapter later. If this has no effect, or fails, `mountHttp` stops the boot.
    adapterHost.init$?.pipe(tap(mount)).subscribe({ error: () => undefined });
  }

  private transportOf(context: ExecutionContext): Transport {
    const type = context.getType<string>();
    if (type === 'http') return this.http;
    return type === 'graphql' ? this.graphql : this.messages;
  }
}

/** A route's scope as its providers see it. It is no copy, because the author is put in later. */
function asShared(values: ScopeValues): ScopeValues {
  const sharing = { ...values.sharing, isShared: true };
  return new Proxy(values, {
    get: (target, key: keyof ScopeValues) => (key === 'sharing' ? sharing : target[key]),
  });
}
