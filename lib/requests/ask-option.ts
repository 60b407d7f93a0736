import type { ExecutionContext } from '@nestjs/common';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { asSoon, orElse, type Soon } from './soon.js';

/** Calls the option `author` or `context`. Its function may have been written for HTTP alone. */
export function askAbout<Value>(
  context: ExecutionContext,
  name: string,
  option: (context: ExecutionContext) => Value | Promise<Value>,
): Soon<Value> {
  const type = context.getType<string>();
  const shown = type === 'http' || type === 'ws' ? context : withHttpRequest(context);
  const ask = (): Soon<Value> => asSoon(option(shown));
  return orElse(ask, (error) => {
    if (type === 'http' || !(error instanceof TypeError)) throw error;
    const message =
      `The ${name} option of SnapshotsModule failed on a request of type ${type}: ${error.message}. ` +
      'Let it look at context.getType().';
    throw Object.assign(new SnapshotsError('INVALID_OPTIONS', message), { cause: error });
  });
}

/**
 * Nest's `getRequest` gives the first argument on every transport. For a message that is the sender's own data, so
 * the sender could name any `user`. Here it gives the HTTP request of a GraphQL operation, and otherwise an empty object.
 */
function withHttpRequest(context: ExecutionContext): ExecutionContext {
  const isGraphql = context.getType<string>() === 'graphql';
  const graphql = isGraphql ? context.getArgByIndex<{ req?: object } | undefined>(2) : undefined;
  const shown = Object.create(context) as ExecutionContext;
  shown.switchToHttp = (): ReturnType<ExecutionContext['switchToHttp']> =>
    Object.assign(Object.create(context.switchToHttp()), { getRequest: () => graphql?.req ?? {} });
  return shown;
}
