import type { EventEmitter } from 'node:events';
import type { AbstractHttpAdapter } from '@nestjs/core';
import type { Enter } from './bind-result.js';
import type { Method } from './handlers.js';
import { wrapMethod } from './hooks.js';

// A middleware may call `next` from the callback of a connection, as a session store does. That callback has the scope
// of whoever opened the connection, or none. These hooks put what follows back into the scope of its own request.

/** Fastify wraps Node's request and response. */
export type Message = EventEmitter & { raw?: EventEmitter };

/** The hooks of Fastify that go on by a callback. */
const REQUEST_HOOK = /^(onRequest|preParsing|preValidation|preHandler|preSerialization|onSend|onError)$/;

const waysBack = new WeakMap<object, Enter>();

export function rawOf(message: Message | undefined): EventEmitter | undefined {
  return typeof message?.raw?.emit === 'function' ? message.raw : message;
}

/** `resume` runs work in the request's scope. An application that is mounted in another adds its own. */
export function addWayBack(request: object, resume: Enter): void {
  const outer = waysBack.get(request);
  waysBack.set(request, outer ? (work): ReturnType<typeof work> => outer(() => resume(work)) : resume);
}

/** Express runs every middleware and every route through a layer. */
export function hookIntoLayers(layer: object): void {
  for (const name of ['handleRequest', 'handleError']) {
    wrapMethod(layer as Record<string, Method>, name, 'the router of express', function (handle, ...args) {
      return callInRequestScope(handle, this, args);
    });
  }
}

/** For the middleware and the hooks that are added from now on. Plugins inherit `addHook`. */
export function hookIntoFastify(adapter: AbstractHttpAdapter): void {
  const fastify = adapter.getInstance<{ addHook(name: string, hook: unknown): unknown }>();
  const { addHook } = fastify;
  fastify.addHook = function (name, hook): unknown {
    return addHook.call(this, name, REQUEST_HOOK.test(name) ? inRequestScope(hook) : hook);
  };

  const use = adapter.use.bind(adapter);
  adapter.use = (...given: unknown[]): unknown => use(...given.map(inRequestScope));

  const createFactory = adapter.createMiddlewareFactory.bind(adapter);
  adapter.createMiddlewareFactory = async (method): Promise<Awaited<ReturnType<typeof createFactory>>> => {
    const add = await createFactory(method);
    return (path, middleware) => add(path, inRequestScope(middleware)) as unknown;
  };
}

/** A step, and the `next` that is its last argument, run in the scope of its request. Other values stay as they are. */
function inRequestScope<Step>(step: Step): Step {
  if (Array.isArray(step)) return step.map(inRequestScope) as Step;
  if (typeof step !== 'function') return step;
  // A proxy keeps the number of parameters, and whether the function is async. Fastify looks at both.
  return new Proxy(step as Method, { apply: callInRequestScope }) as Step;
}

function callInRequestScope(step: Method, self: unknown, args: unknown[]): unknown {
  const resume = args.map((arg) => waysBack.get(rawOf(arg as Message)!)).find(Boolean);
  if (!resume) return step.apply(self, args);
  const next = args.at(-1);
  if (typeof next === 'function')
    args[args.length - 1] = (...given: unknown[]): unknown => resume(() => next(...given) as unknown);
  return resume(() => step.apply(self, args));
}
