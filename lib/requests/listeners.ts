import { EventEmitter2 } from '@nestjs/event-emitter';
import { type Observer, Subject } from 'rxjs';
import { keepStages } from '../database/scope.js';
import type { Method } from './handlers.js';
import { wrapMethod } from './hooks.js';

/** An emitter removes a listener that stands for another by either of these. */
type Listener = Method & { listener?: Method; _origin?: Method };

interface Emitter {
  _on(event: unknown, listener: Listener, ...rest: unknown[]): unknown;
  _onAny(listener: Listener, ...rest: unknown[]): unknown;
  offAny(listener?: Listener): unknown;
  listenersAny(): Listener[];
}

interface Source {
  _innerSubscribe(observer: Observer<unknown>): unknown;
}

/** A listener that is added in a stage keeps it. Otherwise it would read the draft when an editor's request calls it. */
export function hookIntoListeners(): void {
  const emitter = EventEmitter2.prototype as unknown as Emitter;
  wrapMethod(emitter, '_on', 'eventemitter2', function (add, event, listener, ...rest) {
    return add.call(this, event, withStages(listener), ...rest);
  });
  wrapMethod(emitter, '_onAny', 'eventemitter2', function (add, listener, ...rest) {
    return add.call(this, withStages(listener), ...rest);
  });
  // Unlike `off`, it knows only the very function that was added.
  wrapMethod(emitter, 'offAny', 'eventemitter2', function (remove, listener) {
    const staged = listener && this.listenersAny().find((added) => added.listener === listener);
    return remove.call(this, staged ?? listener);
  });

  const source = Subject.prototype as unknown as Source;
  wrapMethod(source, '_innerSubscribe', 'rxjs', function (subscribe, observer) {
    const enter = keepStages();
    if (!enter) return subscribe.call(this, observer);
    return subscribe.call(this, {
      next: (value) => enter(() => observer.next(value)),
      error: (error) => enter(() => observer.error(error)),
      complete: () => enter(() => observer.complete()),
    });
  });
}

function withStages(listener: Listener): Listener {
  const enter = typeof listener === 'function' ? keepStages() : undefined;
  if (!enter) return listener;
  const staged = function (this: unknown, ...args: unknown[]): unknown {
    return enter(() => listener.apply(this, args));
  };
  return Object.assign(staged, { listener, _origin: listener._origin ?? listener });
}
