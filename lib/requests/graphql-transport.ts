import type { ExecutionContext, Type } from '@nestjs/common';
import type { ScopeValues } from '../database/scope.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { LIVE_STAGE } from '../stages/pins.js';
import { currentAsyncContext, keptAsyncContext } from './async-context.js';
import { bindEvents, type Enter } from './bind-result.js';
import type { EarlyStages } from './early-stages.js';
import { type FieldInfo, FieldScopes } from './field-scopes.js';
import { isMarked, MARKS, methodsOf } from './handlers.js';
import { isObject } from './is-object.js';
import { ProviderReads } from './provider-reads.js';
import type { RequestScope, Transport } from './request-scope.js';
import { orElse, type Soon, whenReady } from './soon.js';
import { declaredPoint } from './stage.decorator.js';

export type Resolver = (source: unknown, args: unknown, context: unknown, info: FieldInfo) => unknown;

interface SchemaType {
  name: string;
  getFields?(): Record<string, { resolve?: Resolver; subscribe?: Resolver; args?: unknown }>;
  resolveType?: (value: unknown, context: unknown, info: FieldInfo, ...rest: unknown[]) => unknown;
}

/**
 * Gives a root field its point and author, and hands them down to all the fields below it. Nest knows nothing of a
 * field that has no resolver of its own, such as a lazy relation, so every field of the schema is wrapped.
 */
export class GraphqlTransport implements Transport {
  private readonly fields = new FieldScopes();
  /** Schemas and resolvers that have been dealt with. */
  private readonly wrapped = new WeakSet<object>();
  private readonly fieldOnlyClasses = new WeakSet<Type>();
  private readonly providerReads = new ProviderReads();
  /** The scopes of the fields whose providers are being created. */
  private readonly provided = new WeakMap<FieldInfo, ScopeValues>();
  /** For the scope of a field that has had to wait for its point: the async context that its guards have left. */
  private readonly asyncContexts = new WeakMap<ScopeValues, Enter>();

  constructor(
    private readonly requests: RequestScope,
    private readonly early: EarlyStages,
  ) {}

  /** Before the schema is built. */
  prepare(classes: Type[]): void {
    for (const type of classes) {
      const methods = [...methodsOf(type).values()];
      const fields = methods.filter((method) => isMarked('fieldResolver', method));
      const hasRoots = methods.some(
        (method) =>
          !fields.includes(method) && (isMarked('resolver', method) || isMarked('referenceResolver', method)),
      );
      if (fields.length > 0 && !hasRoots) this.fieldOnlyClasses.add(type);

      for (const method of fields) {
        const middleware = (Reflect.getMetadata(MARKS.fieldMiddleware, method) ?? []) as unknown[];
        if (middleware.length > 0 || this.ownPoints(type, method).every((point) => point === undefined))
          continue;
        // Nest calls a field resolver directly, past all hooks, unless it has parameters or middleware.
        Reflect.defineMetadata(MARKS.fieldMiddleware, [(_: unknown, next: () => unknown) => next()], method);
      }
    }
  }

  wrapSchema(schema: object, defaultResolver: Resolver = readProperty): void {
    if (this.wrapped.has(schema)) return;
    this.wrapped.add(schema);
    for (const type of Object.values((schema as { getTypeMap(): Record<string, SchemaType> }).getTypeMap())) {
      if (type.name.startsWith('__')) continue;
      const { resolveType } = type;
      if (resolveType) {
        type.resolveType = (value, context, info, ...rest) =>
          this.enter(this.fields.get(info), () => resolveType(value, context, info, ...rest));
      }
      // Of the types that have fields, only object types resolve them.
      if (!('isTypeOf' in type)) continue;
      for (const field of Object.values(type.getFields!())) {
        field.resolve = this.once(field.resolve ?? defaultResolver, (resolve) => this.wrapResolve(resolve));
        field.subscribe &&= this.once(field.subscribe, (subscribe) => this.wrapSubscribe(subscribe));
      }
    }
  }

  /** `work` creates the request-scoped providers of a resolver, and then calls it. */
  async provide(context: ExecutionContext, work: () => unknown): Promise<unknown> {
    const { scope } = this.requests;
    const values = await orElse<ScopeValues | undefined>(
      () => this.begin(context),
      () => undefined,
    );
    // The choice fails again where the resolver's exception filters see it.
    if (!values) return scope.run({ stage: LIVE_STAGE }, work);

    // The reference resolvers of a request all have one info, so each of them chooses again.
    const info = infoOf(context);
    if (info && !isMarked('referenceResolver', context.getHandler())) this.provided.set(info, values);
    const client = values.sharing?.client;
    if (!client) return scope.enter(values, work);
    return this.providerReads.watch(client, values, (watched) => scope.enter(watched, work));
  }

  begin(context: ExecutionContext): Soon<ScopeValues> {
    const { requests } = this;
    const around = requests.scope.current;
    const info = infoOf(context);
    const provided = info && this.provided.get(info);
    if (provided && this.provided.delete(info)) return provided;
    if (info) this.wrapSchema(info.schema);
    const above = this.scopeAbove(context);
    if (!above) {
      // On a WebSocket, each root field counts as a request.
      const notes = around.request ? around.notes : requests.finishing.follow();
      // The fields of a request share its providers and loaders. A subscription outlives them.
      const isShared = info?.operation.operation !== 'subscription';
      const sharing = { client: around.request ?? graphqlContextOf(context), isShared };
      return whenReady(requests.stageOf(context, around), (stage) => ({ ...around, notes, sharing, stage }));
    }
    const points = this.ownPoints(context.getClass(), context.getHandler());
    return whenReady(requests.choose(points, context, above.stage), (stage) => ({ ...above, stage }));
  }

  admit(context: ExecutionContext, values: ScopeValues): Soon<void> {
    const above = this.scopeAbove(context);
    if (above) return this.handDown(context, values, above);
    return whenReady(this.requests.addAuthorAndContext(context, values), () =>
      this.handDown(context, values),
    );
  }

  private handDown(context: ExecutionContext, values: ScopeValues, above?: ScopeValues): void {
    const info = infoOf(context);
    if (!info) return;
    const around = this.fields.get(info);
    const hasWaited = Boolean(keptAsyncContext(context) ?? (around && this.asyncContexts.get(around)));
    if (hasWaited) this.asyncContexts.set(values, currentAsyncContext());
    if (above && above.stage === values.stage && !hasWaited) return;

    const sibling = isMarked('referenceResolver', context.getHandler()) ? around : undefined;
    if (sibling && JSON.stringify(sibling.stage?.point) !== JSON.stringify(values.stage?.point)) {
      throw new SnapshotsError(
        'INVALID_OPTIONS',
        'The reference resolvers of one request read different points, and their fields cannot be told apart. Give them the same @Stage.',
      );
    }
    this.fields.set(info, values);
  }

  /** The fields of a mutation run in turn. Any other HTTP request ends with its response. */
  isLastHandler(context: ExecutionContext, values: ScopeValues): boolean {
    const info = infoOf(context);
    if (!values.request || !info) return !values.request;
    const { operation, selectionSet } = info.operation;
    return operation === 'mutation' && info.fieldNodes.includes(selectionSet.selections.at(-1)!);
  }

  /** The `@Stage` of a class is for its root fields. It is a field resolver's own only if the class has none. */
  private ownPoints(type: Type, method: object): ReturnType<typeof declaredPoint>[] {
    return [declaredPoint(method), this.fieldOnlyClasses.has(type) ? declaredPoint(type) : undefined];
  }

  /** Undefined for a root field. */
  private scopeAbove(context: ExecutionContext): ScopeValues | undefined {
    const info = infoOf(context);
    if (!info || !isMarked('fieldResolver', context.getHandler())) return undefined;
    // Below a root field that is not Nest's, the request's own scope is in force.
    return this.fields.get(info) ?? (info.path.prev && this.requests.scope.current);
  }

  private wrapResolve(resolve: Resolver): Resolver {
    return (source, args, context, info) => {
      const work = (): unknown => resolve(source, args, context, info);
      if (info.path.prev) return this.enter(this.fields.get(info), work);

      const subscribed =
        info.operation.operation === 'subscription' ? this.fields.getSubscription(info, context) : undefined;
      if (subscribed) this.fields.set(info, subscribed);
      return subscribed ? this.enter(subscribed, work) : this.inRequest([source, args, context, info], work);
    };
  }

  private wrapSubscribe(subscribe: Resolver): Resolver {
    return async (source, args, context, info) => {
      const events = await this.inRequest([source, args, context, info], () =>
        subscribe(source, args, context, info),
      );
      const values = this.fields.get(info);
      if (!values) return events;
      this.fields.setSubscription(info, context, values);
      return bindEvents(events, (work) => this.enter(values, work));
    };
  }

  /** A root field need not be Nest's, and on a WebSocket no HTTP request has given it a scope. */
  private inRequest(args: Parameters<Resolver>, work: () => unknown): Soon<unknown> {
    const { current } = this.requests.scope;
    if (current.request || current.isChosen) return work();
    const chosen = this.early.stageOf([], args, 'graphql');
    return whenReady(chosen, (stage) => {
      const values = { ...current, stage };
      if (chosen instanceof Promise) this.asyncContexts.set(values, currentAsyncContext());
      this.fields.set(args[3], values);
      return this.enter(values, work);
    });
  }

  private enter<Result>(values: ScopeValues | undefined, work: () => Result): Result {
    if (!values) return work();
    const inScope = (): Result => this.requests.scope.enter(values, work);
    const resume = this.asyncContexts.get(values);
    return resume ? resume(inScope) : inScope();
  }

  private once(resolver: Resolver, wrap: (resolver: Resolver) => Resolver): Resolver {
    if (this.wrapped.has(resolver)) return resolver;
    const wrapped = wrap(resolver);
    this.wrapped.add(wrapped);
    return wrapped;
  }
}

/** Resolvers of types and of references get it in another place than those of fields. */
function infoOf(context: ExecutionContext): FieldInfo | undefined {
  return context
    .getArgs<(Partial<FieldInfo> | undefined)[]>()
    .findLast((arg): arg is FieldInfo => Boolean(arg?.fieldNodes && arg.path));
}

/** The argument before the info. */
function graphqlContextOf(context: ExecutionContext): object | undefined {
  const args = context.getArgs<unknown[]>();
  const found = args[args.indexOf(infoOf(context)) - 1];
  return isObject(found) ? found : undefined;
}

/** What GraphQL does for a field that has no resolver. */
function readProperty(source: unknown, args: unknown, context: unknown, info: FieldInfo): unknown {
  if (source === null || (typeof source !== 'object' && typeof source !== 'function')) return undefined;
  const value = (source as Record<string, unknown>)[info.fieldName];
  return typeof value === 'function' ? value.call(source, args, context, info) : value;
}
