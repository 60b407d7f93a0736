import type { ArgumentsHost, ExecutionContext, NestInterceptor, Type } from '@nestjs/common';
import type { ExternalContextCreator, ModulesContainer } from '@nestjs/core';
import { catchError, isObservable } from 'rxjs';
import { afterResult } from './after-result.js';
import { addApplication, type Application, applicationsOf, within } from './applications.js';
import { keepAsyncContext, keptAsyncContext } from './async-context.js';
import { bindResult, type Enter, markStream } from './bind-result.js';
import { CONNECTION_HOOKS, isMarked, type Method, methodsOf } from './handlers.js';
import { requireMethods, wrapMethod } from './hooks.js';
import { isObject } from './is-object.js';
import { scopedInterceptor } from './scoped-interceptor.js';
import { type Soon, whenReady } from './soon.js';

// The hooks around guards, handlers and exception filters.
//
// A global guard or interceptor cannot carry a stage: a guard cannot wrap what follows it, and Nest gives neither to
// field resolvers, to hybrid microservices or, in Nest 11, to gateways. But every transport runs guards through one class
// and handlers through another, and creates those objects out of reach of a provider. So their prototypes are wrapped.

export type ContextMaker = (
  args: unknown[],
  type: string,
  instance?: object,
  handler?: Method,
) => ExecutionContext;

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
    intercept(...call: [...HandlerCall, next: () => Promise<unknown>, type?: string]): Promise<unknown>;
  };
  filtersContextCreator: {
    createConcreteContext(...args: unknown[]): { func: (error: unknown, host: ArgumentsHost) => unknown }[];
  };
}

const HANDLERS = "Nest's way to run handlers";
const connectionHooks = new WeakSet<Method>();
/** The scopes of the calls that have just failed, for their exception filters. */
const failed = new WeakMap<object, Enter>();

/** Stands for the class and the handler of work that has neither. */
class NoHandler {}
const noHandler = (): void => undefined;

export function contextMaker(creator: ExternalContextCreator): ContextMaker {
  const { guardsConsumer } = internalsOf(creator);
  return (args, type, instance = new NoHandler(), handler = noHandler) =>
    contextOf(guardsConsumer, args, instance, handler, type);
}

export function hookIntoHandlers(
  creator: ExternalContextCreator,
  modules: ModulesContainer,
  classes: Type[],
  application: Application,
): void {
  const { guardsConsumer, interceptorsConsumer, filtersContextCreator } = internalsOf(creator);
  wrapGuards(guardsConsumer);
  wrapHandlers(interceptorsConsumer);
  wrapFilters(filtersContextCreator);
  for (const type of classes) if (isMarked('gateway', type)) wrapConnectionHooks(type);
  addApplication(application, modules, [guardsConsumer, interceptorsConsumer]);
}

function internalsOf(creator: ExternalContextCreator): Internals {
  const { guardsConsumer, interceptorsConsumer, filtersContextCreator } =
    creator as unknown as Partial<Internals>;
  requireMethods(guardsConsumer, ['createContext'], HANDLERS);
  requireMethods(interceptorsConsumer, ['createContext'], HANDLERS);
  requireMethods(filtersContextCreator, ['createConcreteContext'], HANDLERS);
  return { guardsConsumer, interceptorsConsumer, filtersContextCreator };
}

function wrapGuards(consumer: Internals['guardsConsumer']): void {
  wrapMethod(consumer, 'tryActivate', HANDLERS, async function (tryActivate, ...call) {
    const [, args, instance, handler, type] = call;
    if (applicationsOf(instance, this).length === 0) return tryActivate.apply(this, call);
    const context = contextOf(this, args, instance, handler, type);
    return inScope(this, context, instance, false, async (enter) => {
      let isAllowed = false;
      try {
        isAllowed = await enter(() => tryActivate.apply(this, call));
        return isAllowed;
      } finally {
        if (!isAllowed) {
          failed.set(messageOf(args), resuming(context, enter));
          for (const application of applicationsOf(instance, this)) application.refuse(context);
        }
      }
    });
  });
}

function wrapHandlers(consumer: Internals['interceptorsConsumer']): void {
  wrapMethod(consumer, 'intercept', HANDLERS, async function (intercept, ...call) {
    const [interceptors, args, instance, handler, next, type] = call;
    if (applicationsOf(instance, this).length === 0) return intercept.apply(this, call);
    const context = contextOf(this, args, instance, handler, type);
    const handle = (): Promise<unknown> => {
      const ends = applicationsOf(instance, this).flatMap(
        (application) => application.beginHandler(context) ?? [],
      );
      const scoped = (interceptors as NestInterceptor[] | undefined)?.map(scopedInterceptor) ?? [];
      const run = async (): Promise<unknown> => markStream(await next());
      return ends.reduce(afterResult, intercept.call(this, scoped, args, instance, handler, run, type));
    };
    return inScope(this, context, instance, true, async (enter) => {
      const resume = resuming(context, enter);
      const result = await enter(handle).catch(noteFailure(args, resume));
      if (!isObservable(result)) return bindResult(result, enter);
      // These transports call the filter as the error is emitted, so it has the async context of the emitter.
      const fail = noteFailure(args, type === 'rpc' || type === 'ws' ? enter : resume);
      return bindResult(result.pipe(catchError(fail)), resume);
    });
  });
}

function wrapFilters(creator: Internals['filtersContextCreator']): void {
  wrapMethod(creator, 'createConcreteContext', HANDLERS, function (create, ...given) {
    return create.apply(this, given).map((filter) => ({
      ...filter,
      func(error: unknown, host: ArgumentsHost): unknown {
        const message = messageOf(host.getArgs());
        const enter = failed.get(message);
        failed.delete(message);
        const handle = (): unknown => filter.func(error, host);
        return enter ? bindResult(enter(handle), enter) : handle();
      },
    }));
  });
}

function wrapConnectionHooks(gateway: Type): void {
  for (const [name, hook] of methodsOf(gateway)) {
    if (!CONNECTION_HOOKS.includes(name) || connectionHooks.has(hook)) continue;
    const scoped = function (this: object, ...args: unknown[]): unknown {
      return within(
        applicationsOf(this),
        (application, work) => application.runConnectionHook(args, this, hook, work),
        () => hook.apply(this, args),
      );
    };
    for (const key of Reflect.getMetadataKeys(hook))
      Reflect.defineMetadata(key, Reflect.getMetadata(key, hook), scoped);
    connectionHooks.add(Object.defineProperty(scoped, 'name', { value: name }));
    Object.defineProperty(gateway.prototype, name, { value: scoped, writable: true, configurable: true });
  }
}

/** Starts the guards or, with `isAdmitted`, the handler, as soon as each application has a scope for them. */
function inScope<Result>(
  consumer: Consumer,
  context: ExecutionContext,
  instance: object,
  isAdmitted: boolean,
  start: (enter: Enter) => Promise<Result>,
): Promise<Result> {
  const openAndStart = (): Promise<Result> => {
    const opened = open(applicationsOf(instance, consumer), context, isAdmitted);
    if (!(opened instanceof Promise)) return start(opened);
    return opened.then((enter) => keepAsyncContext(context, () => start(enter)));
  };
  return resuming(context, (work) => work())(openAndStart);
}

function open(
  [first, ...others]: Application[],
  context: ExecutionContext,
  isAdmitted: boolean,
): Soon<Enter> {
  return whenReady(first.open(context, isAdmitted), (outer) => {
    if (others.length === 0) return outer;
    const nest =
      (inner: Enter): Enter =>
      (work) =>
        outer(() => inner(work));
    return whenReady(open(others, context, isAdmitted), nest);
  });
}

/** As `enter`, inside the async context that has been kept for the call by then, if there is one. */
function resuming(context: ExecutionContext, enter: Enter): Enter {
  return (work) => {
    const resume = keptAsyncContext(context);
    return resume ? resume(() => enter(work)) : enter(work);
  };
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
  return args.findLast(isObject) ?? args;
}
