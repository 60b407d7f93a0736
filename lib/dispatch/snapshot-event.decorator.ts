import {
  type CallHandler,
  type ExecutionContext,
  Injectable,
  type NestInterceptor,
  UseInterceptors,
} from '@nestjs/common';
import { concatMap, type Observable } from 'rxjs';
import type { RecordLike } from '../content/record-ref.js';
import { callback, checkInput } from '../errors/check-input.js';
import { Dispatcher } from './dispatcher.js';
import { parseEvent } from './event-name.js';
import type { EventName, EventPayload } from './events.js';

/**
 * Triggers an event when a route or resolver has succeeded. The record, or the array of records, is what
 * the method returns, unless `payload` makes the event's payload of that.
 */
export function SnapshotEvent<Result = unknown>(
  event: EventName,
  payload?: (result: Result, context: ExecutionContext) => EventPayload,
): MethodDecorator {
  parseEvent(event);
  checkInput('The second argument of @SnapshotEvent()', callback.optional(), payload);

  @Injectable()
  class SnapshotEventInterceptor implements NestInterceptor<Result, Result> {
    constructor(private readonly dispatcher: Dispatcher) {}

    intercept(context: ExecutionContext, next: CallHandler<Result>): Observable<Result> {
      return next.handle().pipe(
        concatMap(async (result) => {
          const returned = Array.isArray(result) ? { records: result } : { record: result as RecordLike };
          await this.dispatcher.trigger<string>(event, payload ? payload(result, context) : returned);
          return result;
        }),
      );
    }
  }
  return UseInterceptors(SnapshotEventInterceptor);
}
