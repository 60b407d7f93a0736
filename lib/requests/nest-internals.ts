import type { ArgumentsHost, ExecutionContext, NestInterceptor, Type } from '@nestjs/common';
import type { ExternalContextCreator, ModulesContainer } from '@nestjs/core';
import { catchError, isObservable } from 'rxjs';
import { afterResult } from './after-result.js';
import { addApplication, type Application, applicationsOf, within } from './applications.js';
import { bindResult, type Enter, markStream } from './bind-result.js';
import { CONNECTION_HOOKS, isMarked, type Method, methodsOf } from './handlers.js';
import { requireMethods, wrapMethod } from './hooks.js';
import { isObject } from './is-object.js';
import { scopedInterceptor } from './scoped-interceptor.js';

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
  wrapMethod(consumer, 'tryActivate', HANDLERS, (tryActivate) => {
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
  wrapMethod(consumer, 'intercept', HANDLERS, (intercept) => {
    return async function (this: Consumer, ...call) {
      const [interceptors, args, instance, handler, next, type] = call;
      if (applicationsOf(instance, this).length === 0) return intercept.apply(this, call);
      const context = contextOf(this, args, instance, handler, type);
      const enter = await open(this, context, instance, true);
      const handle = (): Promise<unknown> => {
        const ends = applicationsOf(instance, this).flatMap(
          (application) => application.beginHandler(context) ?? [],
        );
        const scoped = (interceptors as NestInterceptor[] | undefined)?.map(scopedInterceptor) ?? [];
        const run = async (): Promise<unknown> => markStream(await next());
        return ends.reduce(afterResult, intercept.call(this, scoped, args, instance, handler, run, type));
      };
      const fail = noteFailure(args, enter);
      const result = bindResult(await enter(handle).catch(fail), enter);
      return isObservable(result) ? result.pipe(catchError(fail)) : result;
    };
  });
}

function wrapFilters(creator: Internals['filtersContextCreator']): void {
  wrapMethod(creator, 'createConcreteContext', HANDLERS, (create) => {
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
    if (!CONNECTION_HOOKS.includes(name) || connectionHooks.has(hook)) continue;
    const inScope = function (this: object, ...args: unknown[]): unknown {
      return within(
        applicationsOf(this),
        (application, work) => application.runConnectionHook(args, this, hook, work),
        () => hook.apply(this, args),
      );
    };
    for (const key of Reflect.getMetadataKeys(hook))
      Reflect.defineMetadata(key, Reflect.getMetadata(key, hook), inScope);
    connectionHooks.add(Object.defineProperty(inScope, 'name', { value: name }));
    Object.defineProperty(gateway.prototype, name, { value: inScope, writable: true, configurable: true });
  }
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
