import { AsyncResource } from 'node:async_hooks';
import type { ExecutionContext } from '@nestjs/common';
import type { Enter } from './bind-result.js';
import { isObject } from './is-object.js';

// A guard may call `enterWith` on an AsyncLocalStorage, as nestjs-cls does. That reaches the handler only because Nest
// calls the guard before it awaits anything. If a hook has had to wait first, for a point or an author, what the
// application's code enters is out of Nest's reach. So the hook keeps that async context, and goes on in it.

const kept = new WeakMap<object, Enter>();

/** What tells one call of a handler from another. Over HTTP, guards and handler get the same arguments in two arrays. */
export function callOf(context: ExecutionContext): object {
  const [first] = context.getArgs();
  return context.getType() === 'http' && isObject(first) ? first : context.getArgs();
}

/** The way back into the values that all storages of the process have now. */
export function currentAsyncContext(): Enter {
  const resource = new AsyncResource('nestjs-snapshots');
  return (work) => resource.runInAsyncScope(work);
}

/** Starts the work, and keeps for the rest of the call what it has entered before its first await. */
export function keepAsyncContext<Result>(context: ExecutionContext, start: () => Result): Result {
  const result = start();
  kept.set(callOf(context), currentAsyncContext());
  return result;
}

/** Undefined if no hook of this call has waited. */
export function keptAsyncContext(context: ExecutionContext): Enter | undefined {
  return kept.get(callOf(context));
}
