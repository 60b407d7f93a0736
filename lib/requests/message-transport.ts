import { isDeepStrictEqual } from 'node:util';
import type { ExecutionContext, Type } from '@nestjs/common';
import type { ScopeValues, Stage } from '../database/scope.js';
import type { EarlyStages } from './early-stages.js';
import { CONNECTION_HOOKS, type Handler, handlersOf, isMarked, MARKS } from './handlers.js';
import { isObject } from './is-object.js';
import type { ContextMaker } from './nest-internals.js';
import { orLive, type RequestScope, type Transport } from './request-scope.js';
import { type Soon, whenReady } from './soon.js';

/** What a microservice's providers get as their request. */
interface Message {
  getPattern(): unknown;
  getData(): unknown;
  getContext(): unknown;
}

/** Gateways, microservices and other packages' transports. A message owes no point to the code that opened its connection. */
export class MessageTransport implements Transport {
  private readonly gatewayHandlers: Handler[];
  private readonly serviceHandlers: Handler[];
  /** The scopes in which request-scoped providers are created: by Nest's context id, and by a microservice's message. */
  private readonly providerScopes = new WeakMap<object, Soon<ScopeValues>>();

  constructor(
    private readonly requests: RequestScope,
    private readonly early: EarlyStages,
    private readonly contextOf: ContextMaker,
    classes: Type[],
  ) {
    this.gatewayHandlers = handlersOf(classes.filter((type) => isMarked('gateway', type))).filter(
      ({ method }) => isMarked('gatewayMessage', method) || CONNECTION_HOOKS.includes(method.name),
    );
    this.serviceHandlers = handlersOf(classes).filter(({ method }) => isMarked('patterns', method));
  }

  begin(context: ExecutionContext): Soon<ScopeValues> {
    const { current } = this.requests.scope;
    const notes = this.requests.finishing.follow();
    const sharing = { client: clientOf(context.getType(), context.getArgs()), isShared: false };
    const values = { ...current, notes, sharing, isChosen: false };
    return whenReady(this.requests.stageOf(context), (stage) => ({ ...values, stage }));
  }

  admit(context: ExecutionContext, values: ScopeValues): Soon<void> {
    return whenReady(this.requests.addAuthorAndContext(context, values), () => {
      const { sharing, author, notes } = values;
      const ofProviders = sharing?.client && this.providerScopes.get(sharing.client);
      if (!ofProviders) return;
      return whenReady(ofProviders, (found) => {
        Object.assign(found, { author, context: values.context, notes });
      });
    });
  }

  isLastHandler(): boolean {
    return true;
  }

  /** A gateway's connection hook has no guards, and so no author. It must not be put off behind the client's first message. */
  runConnectionHook(context: ExecutionContext, hook: () => unknown): unknown {
    const stage = orLive(() => this.requests.stageOf(context));
    const sharing = { client: clientOf('ws', context.getArgs()), isShared: false };
    return whenReady(stage, (found) => this.requests.scope.runApart({ stage: found, sharing }, hook));
  }

  /** `work` creates the providers of `instance`. Unless it does so for a connection or a message, its scope is left alone. */
  provide(instance: object, contextId: object, requestOf: () => unknown, work: () => unknown): unknown {
    const values = this.providerScopes.get(contextId) ?? this.openProviderScope(instance, requestOf);
    if (!values) return work();
    this.providerScopes.set(contextId, values);
    return whenReady(values, (found) => this.requests.scope.enter(found, work));
  }

  private openProviderScope(
    { constructor }: object,
    requestOf: () => unknown,
  ): Soon<ScopeValues> | undefined {
    if (isMarked('gateway', constructor)) {
      // The providers of a connection serve all its messages, to every gateway.
      const client = clientOf('ws', [requestOf()]);
      return client && sharedScope(this.early.stageOf(this.gatewayHandlers, [client], 'ws'), client);
    }
    if (!this.serviceHandlers.some(({ instance }) => instance.constructor === constructor)) return undefined;
    const message = requestOf() as Partial<Message> | undefined;
    return typeof message?.getPattern === 'function' ? this.openMessageScope(message as Message) : undefined;
  }

  /** An event may have several handlers, which share its providers. */
  private openMessageScope(message: Message): Soon<ScopeValues> {
    const args = [message.getData(), message.getContext()];
    const handlers = this.serviceHandlers.filter(({ method }) =>
      (Reflect.getMetadata(MARKS.patterns, method) as unknown[]).some((pattern) =>
        isDeepStrictEqual(pattern, message.getPattern()),
      ),
    );
    const [first] = handlers;
    const stage =
      handlers.length === 1
        ? orLive(() => this.requests.stageOf(this.contextOf(args, 'rpc', first.instance, first.method)))
        : this.early.stageOf(handlers, args, 'rpc');
    const client = clientOf('rpc', args);
    const values = sharedScope(stage, client ?? message);
    if (client) this.providerScopes.set(client, values);
    return values;
  }
}

function sharedScope(stage: Soon<Stage | undefined>, client: object): Soon<ScopeValues> {
  return whenReady(stage, (found) => ({ stage: found, sharing: { client, isShared: true } }));
}

/** A gateway's socket, or the context of a microservice's message. */
function clientOf(type: string, args: unknown[]): object | undefined {
  const client = args[type === 'ws' ? 0 : 1];
  return isObject(client) ? client : undefined;
}
