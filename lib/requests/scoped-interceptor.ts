import type { NestInterceptor } from '@nestjs/common';
import { Observable } from 'rxjs';
import { keepScopes } from '../database/scope.js';
import type { Enter } from './bind-result.js';

/**
 * An interceptor may go on from the callback of a connection, and a handler's Observable may emit from one. The handler,
 * and what the interceptor does with its result, still run in the scope of their own request.
 */
export function scopedInterceptor(interceptor: NestInterceptor): NestInterceptor {
  return {
    intercept(context, next) {
      const resume = keepScopes();
      return interceptor.intercept(context, {
        handle: () => resume(() => scopedResults(next.handle(), resume)),
      });
    },
  };
}

function scopedResults(results: Observable<unknown>, resume: Enter): Observable<unknown> {
  return new Observable((subscriber) => {
    // With a second subscriber in between, RxJS would throw the error of a teardown where nothing catches it.
    for (const name of ['next', 'error', 'complete'] as const) {
      const notify: (value: unknown) => void = subscriber[name].bind(subscriber);
      subscriber[name] = (value?: unknown): void => resume(() => notify(value));
    }
    return resume(() => results.subscribe(subscriber));
  });
}
