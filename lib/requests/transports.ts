import type { ExecutionContext, OnApplicationBootstrap, OnApplicationShutdown } from '@nestjs/common';
import type { ExternalContextCreator, HttpAdapterHost, ModulesContainer } from '@nestjs/core';
import type { ScopeValues } from '../database/scope.js';
import { LIVE_STAGE } from '../stages/pins.js';
import type { Enter } from './bind-result.js';
import { GraphqlTransport, type Resolver } from './graphql-transport.js';
import { classesOf, type Method, membersOf } from './handlers.js';
import { HttpTransport } from './http-transport.js';
import { MessageTransport } from './message-transport.js';
import { type Application, contextMaker, type ContextMaker, hookInto } from './nest-internals.js';
import type { RequestScope, Transport } from './request-scope.js';

/** Connects one application's transports with its stages. */
export class Transports implements Application, OnApplicationBootstrap, OnApplicationShutdown {
  private readonly http: HttpTransport;
  private readonly graphql: GraphqlTransport;
  private readonly messages: MessageTransport;
  private readonly contextOf: ContextMaker;
  private readonly unhook: () => void;
  private instances?: WeakSet<object>;
  private readonly classes: Set<unknown>;
  /** The scopes of the handlers whose guards have run. */
  private readonly guarded = new WeakMap<object, { handler: unknown; values: ScopeValues }>();

  constructor(
    private readonly requests: RequestScope,
    private readonly modules: ModulesContainer,
    private readonly adapterHost: HttpAdapterHost,
    creator: ExternalContextCreator,
  ) {
    this.contextOf = contextMaker(creator);
    this.http = new HttpTransport(requests, this.contextOf);
    this.graphql = new GraphqlTransport(requests, this.contextOf);
    this.messages = new MessageTransport(requests);

    const classes = classesOf(modules);
    this.classes = new Set(classes);
    this.graphql.prepare(classes);
    this.unhook = hookInto(creator, classes, this);
    // Fastify copies its hooks into each plugin as that loads, so this one must be there before main.ts registers any.
    adapterHost.init$?.subscribe(() => {
      if (adapterHost.httpAdapter?.getType() === 'fastify') this.mountHttp();
    });
  }

  /** On Express, not before main.ts has run, which may still change the router's settings. */
  mountHttp(): void {
    if (this.adapterHost.httpAdapter) this.http.mount(this.adapterHost.httpAdapter);
  }

  /** Mercurius compiles queries with the resolvers that the schema has at the time, so those are wrapped before any runs. */
  onApplicationBootstrap(): void {
    const instances = membersOf(this.modules).map(({ instance }) => instance);
    this.instances = new WeakSet(
      instances.filter((instance): instance is object => Object(instance) === instance),
    );
    for (const { providers } of this.modules.values()) {
      const host = [...providers.values()].find(({ name }) => name === 'GraphQLSchemaHost');
      // The getter of this field fails where no schema has been built, as in a gateway.
      const schema = (host?.instance as { _schema?: object } | undefined)?._schema;
      const options = providers.get('GqlModuleOptions')?.instance as { fieldResolver?: Resolver } | undefined;
      if (schema) this.graphql.wrapSchema(schema, options?.fieldResolver);
    }
  }

  onApplicationShutdown(): void {
    this.unhook();
  }

  holds(instance: object): boolean {
    // Before the application has started, its instances may not all exist.
    return (
      this.instances?.has(instance) ?? membersOf(this.modules).some((member) => member.instance === instance)
    );
  }

  knowsClassOf(instance: object): boolean {
    return this.classes.has(instance.constructor);
  }

  async open(context: ExecutionContext, isAdmitted: boolean): Promise<Enter> {
    const transport = this.transportOf(context);
    const handler = context.getHandler();
    const call = callOf(context);

    const guarded = this.guarded.get(call);
    const values = guarded?.handler === handler ? guarded.values : await transport.begin(context);
    const enter: Enter = (work) => this.requests.scope.enter(values, work);
    if (isAdmitted) {
      this.guarded.delete(call);
      await enter(() => transport.admit(context, values));
    } else {
      this.guarded.set(call, { handler, values });
    }
    return enter;
  }

  beginHandler(context: ExecutionContext): (() => Promise<void>) | undefined {
    const values = this.requests.scope.current;
    return values.notes?.beginHandler(this.transportOf(context).isLastHandler(context, values));
  }

  refuse(context: ExecutionContext): void {
    const values = this.guarded.get(callOf(context))?.values;
    // The filter that answers may show content, and must not show it from the point that was refused.
    if (values && this.requests.isLiveByDefault) values.stage = LIVE_STAGE;
  }

  runConnectionHook(args: unknown[], instance: object, hook: Method, work: () => unknown): unknown {
    return this.messages.runConnectionHook(this.contextOf(args, 'ws', instance, hook), work);
  }

  private transportOf(context: ExecutionContext): Transport {
    const type = context.getType<string>();
    if (type === 'http') return this.http;
    return type === 'graphql' ? this.graphql : this.messages;
  }
}

/** What tells one call of a handler from another. Over HTTP, guards and handler get the same arguments in two arrays. */
function callOf(context: ExecutionContext): object {
  const [first] = context.getArgs();
  return context.getType() === 'http' && Object(first) === first ? (first as object) : context.getArgs();
}
