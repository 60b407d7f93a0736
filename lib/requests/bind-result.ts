import { Readable } from 'node:stream';
import { StreamableFile } from '@nestjs/common';
import { isObservable, Observable } from 'rxjs';
import { runAsStream } from '../database/scope.js';

/** Runs work in a request's scope. */
export type Enter = <Result>(work: () => Result) => Result;

/** A handler may return something that does its work only when Nest asks for values. That work belongs to the request too. */
export function bindResult(result: unknown, enter: Enter): unknown {
  if (isObservable(result)) return new Observable((subscriber) => enter(() => result.subscribe(subscriber)));

  const stream = result instanceof StreamableFile ? result.getStream() : result;
  if (stream instanceof Readable) {
    const read = stream._read.bind(stream);
    stream._read = (size): void => enter(() => read(size));
  }
  return result;
}

/** Marks the work of the handler's own Observable, so that the listeners which it adds keep the request's point. */
export function markStream(result: unknown): unknown {
  return isObservable(result) ? bindResult(result, runAsStream) : result;
}

/** As `bindResult`, for the events of a subscription. */
export function bindEvents(events: unknown, enter: Enter): unknown {
  const iterate = (events as Partial<AsyncIterable<unknown>> | null | undefined)?.[Symbol.asyncIterator];
  if (!iterate) return events;
  const iterator = iterate.call(events);
  return {
    next: () => enter(() => iterator.next()),
    return: iterator.return && ((value: unknown) => enter(() => iterator.return!(value))),
    throw: iterator.throw && ((error: unknown) => enter(() => iterator.throw!(error))),
    [Symbol.asyncIterator]() {
      return this;
    },
  };
}
