import type { ArgumentsHost, ExecutionContext, Type } from '@nestjs/common';
import type { ExternalContextCreator } from '@nestjs/core';
import { catchError, isObservable } from 'rxjs';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { afterResult } from './after-result.js';
import { bindResult, type Enter } from './bind-result.js';
import { CONNECTION_HOOKS, isMarked, type Method, methodsOf } from './handlers.js';

// All that the module changes in Nest.
//
// A global guard or interceptor cannot carry a stage: a guard cannot wrap what follows it, and Nest gives neither to
// field resolvers, to hybrid microservices or, in Nest 11, to gateways. But every transport runs guards through one class
// and handlers through another, and creates those objects out of reach of a provider. So their prototypes are wrapped,
// once for the process. A wrapper finds the application that it is called for, and does nothing for one without the module.

export type ContextMaker = (
  args: unknown[],
  type: string,
  instance?: object,
  handler?: Method,
) => ExecutionContext;

/** One application's part. */
export interface Application {
  /** Whether this very object is one of its controllers or providers, or else whether its class is. */
  holds(instance: object): boolean;
  knowsClassOf(instance: object): boolean;
  /** The way into the scope for the guards or, with `isAdmitted`, for the handler. */
  open(context: ExecutionContext, isAdmitted: boolean): Promise<Enter>;
  /** Called in the handler's scope. What it returns, if anything, is awaited as the handler ends. */
  beginHandler(context: ExecutionContext): (() => Promise<void>) | undefined;
  /** The guards have not let the request in. */
  refuse(context: ExecutionContext): void;
  runConnectionHook(args: unknown[], instance: object, hook: Method, work: () => unknown): unknown;
}

type HandlerCall = [enhancers: unknown[], args: unknown[], instance: object, handler: Method];

interface Consumer {
  createContext(
    args: unknown[],
    instance: object,
    handler: Method,
  ): ExecutionContext & { setType(type?: string): void };
}

interface Internals {
  guardsConsumer: Consumer & { tryActivate(...call: [...HandlerCall, type?: string]): Promise<boolean> };
  interceptorsConsumer: Consumer & {
    intercept(...call: [...HandlerCall, next: unknown, type?: string]): Promise<unknown>;
  };
  filtersContextCreator: {
    createConcreteContext(...args: unknown[]): { func: (error: unknown, host: ArgumentsHost) => unknown }[];
  };
}

const running = new Set<WeakRef<Application>>();
const byConsumer = new WeakMap<object, Application[]>();
const wrapped = new WeakSet<object>();
/** The scopes of the messages that have just failed, for their exception filters. */
const failed = new WeakMap<object, Enter>();

/** Stands for the class and the handler of work that has neither. */
class NoHandler {}
const noHandler = (): void => undefined;

export function contextMaker(creator: ExternalContextCreator): ContextMaker {
  const { guardsConsumer } = internalsOf(creator);
  return (args, type, instance = new NoHandler(), handler = noHandler) =>
    contextOf(guardsConsumer, args, instance, handler, type);
}

/** Returns the function that takes the application out again. */
export function hookInto(
  creator: ExternalContextCreator,
  classes: Type[],
  application: Application,
): () => void {
  const { guardsConsumer, interceptorsConsumer, filtersContextCreator } = internalsOf(creator);
  wrapGuards(guardsConsumer);
  wrapHandlers(interceptorsConsumer);
  wrapFilters(filtersContextCreator);
  for (const type of classes) if (isMarked('gateway', type)) wrapConnectionHooks(type);

  for (const consumer of [guardsConsumer, interceptorsConsumer]) {
    byConsumer.set(consumer, [...(byConsumer.get(consumer) ?? []), application]);
  }
  const entry = new WeakRef(application);
  running.add(entry);
  return () => void running.delete(entry);
}

function internalsOf(creator: ExternalContextCreator): Internals {
  const internals = creator as unknown as Partial<Internals>;
  const { guardsConsumer, interceptorsConsumer, filtersContextCreator } = internals;
  const needed = [
    guardsConsumer?.tryActivate,
    interceptorsConsumer?.intercept,
    filtersContextCreator?.createConcreteContext,
  ];
  if (needed.every((method) => typeof method === 'function')) return internals as Internals;
  throw new SnapshotsError(
    'INVALID_OPTIONS',
    'This version of Nest runs handlers in a way that nestjs-snapshots does not know, so no stage would hold. Upgrade nestjs-snapshots.',
  );
}

function wrapGuards(consumer: Internals['guardsConsumer']): void {
  wrapMethod(consumer, 'tryActivate', (tryActivate) => {
    return async function (this: Consumer, ...call) {
      const [, args, instance, handler, type] = call;
      if (applicationsOf(instance, this).length === 0) return tryActivate.apply(this, call);
      const context = contextOf(this, args, instance, handler, type);
      const enter = await open(this, context, instance, false);
      let isAllowed = false;
      try {
        isAllowed = await enter(() => tryActivate.apply(this, call));
        return isAllowed;
      } finally {
        if (!isAllowed) {
          failed.set(messageOf(args), enter);
          for (const application of applicationsOf(instance, this)) application.refuse(context);
        }
      }
    };
  });
}

function wrapHandlers(consumer: Internals['interceptorsConsumer']): void {
  wrapMethod(consumer, 'intercept', (intercept) => {
    return async function (this: Consumer, ...call) {
      const [, args, instance, handler, , type] = call;
      if (applicationsOf(instance, this).length === 0) return intercept.apply(this, call);
      const context = contextOf(this, args, instance, handler, type);
      const enter = await open(this, context, instance, true);
      const handle = (): Promise<unknown> => {
        const ends = applicationsOf(instance, this).flatMap(
          (application) => application.beginHandler(context) ?? [],
        );
        return ends.reduce(afterResult, intercept.apply(this, call));
      };
      const fail = noteFailure(args, enter);
      const result = bindResult(await enter(handle).catch(fail), enter);
      return isObservable(result) ? result.pipe(catchError(fail)) : result;
    };
  });
}

function wrapFilters(creator: Internals['filtersContextCreator']): void {
  wrapMethod(creator, 'createConcreteContext', (create) => {
    return function (this: object, ...given) {
      return create.apply(this, given).map((filter) => ({
        ...filter,
        func(error: unknown, host: ArgumentsHost): unknown {
          // An HTTP request has one scope from its start to its end.
          const message = messageOf(host.getArgs());
          const enter = host.getType() === 'http' ? undefined : failed.get(message);
          failed.delete(message);
          return enter
            ? bindResult(
                enter(() => filter.func(error, host)),
                enter,
              )
            : filter.func(error, host);
        },
      }));
    };
  });
}

function wrapConnectionHooks(gateway: Type): void {
  for (const [name, hook] of methodsOf(gateway)) {
    if (!CONNECTION_HOOKS.includes(name) || wrapped.has(hook)) continue;
    const inScope = function (this: object, ...args: unknown[]): unknown {
      const work = applicationsOf(this).reduce(
        (inner, application) => () => application.runConnectionHook(args, this, hook, inner),
        () => hook.apply(this, args),
      );
      return work();
    };
    for (const key of Reflect.getMetadataKeys(hook))
      Reflect.defineMetadata(key, Reflect.getMetadata(key, hook), inScope);
    wrapped.add(Object.defineProperty(inScope, 'name', { value: name }));
    Object.defineProperty(gateway.prototype, name, { value: inScope, writable: true, configurable: true });
  }
}

/** Wraps a method where the object has inherited it from. */
function wrapMethod<Target extends object, Name extends keyof Target>(
  target: Target,
  name: Name,
  wrap: (original: Target[Name]) => Target[Name],
): void {
  let holder = target;
  while (!Object.hasOwn(holder, name)) holder = Object.getPrototypeOf(holder) as Target;
  if (wrapped.has(holder)) return;
  wrapped.add(holder);
  holder[name] = wrap(holder[name]);
}

async function open(
  consumer: Consumer,
  context: ExecutionContext,
  instance: object,
  isAdmitted: boolean,
): Promise<Enter> {
  let enter: Enter = (work) => work();
  for (const application of applicationsOf(instance, consumer)) {
    const [outer, inner] = [enter, await application.open(context, isAdmitted)];
    enter = (work) => outer(() => inner(work));
  }
  return enter;
}

/**
 * A request-scoped instance is known only by its class, which several applications of one process may share.
 * Then each of them gets its scope, since each has its own.
 */
function applicationsOf(instance: object, consumer?: object): Application[] {
  const known = consumer && byConsumer.get(consumer);
  if (known) return known;
  const all = [...running].flatMap((entry) => entry.deref() ?? []);
  const holders = all.filter((application) => application.holds(instance));
  if (holders.length === 0) return all.filter((application) => application.knowsClassOf(instance));
  if (consumer) byConsumer.set(consumer, holders);
  return holders;
}

function contextOf(
  consumer: Consumer,
  args: unknown[],
  instance: object,
  handler: Method,
  type?: string,
): ExecutionContext {
  const context = consumer.createContext(args, instance, handler);
  context.setType(type);
  return context;
}

function noteFailure(args: unknown[], enter: Enter): (error: unknown) => never {
  return (error) => {
    failed.set(messageOf(args), enter);
    throw error;
  };
}

/** A filter gets the arguments in another array. The last object among them is the most likely to be this message's alone. */
function messageOf(args: unknown[]): object {
  return args.findLast((arg): arg is object => Object(arg) === arg) ?? args;
}
