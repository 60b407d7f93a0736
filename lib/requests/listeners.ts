import { EventEmitter2 } from '@nestjs/event-emitter';
import { type Observer, Subject } from 'rxjs';
import { keepStages } from '../database/scope.js';
import type { Method } from './handlers.js';
import { wrapMethod } from './hooks.js';

/** An emitter removes a listener that stands for another by either of these. */
type Listener = Method & { listener?: Method; _origin?: Method };

interface Emitter {
  _on(event: unknown, listener: Listener, ...rest: unknown[]): unknown;
}

interface Source {
  _innerSubscribe(observer: Observer<unknown>): unknown;
}

/** A listener that is added in a stage keeps it. Otherwise it would read the draft when an editor's request calls it. */
export function hookIntoListeners(): void {
  wrapMethod(EventEmitter2.prototype as unknown as Emitter, '_on', 'eventemitter2', (add) => {
    return function (this: Emitter, event, listener, ...rest) {
      const enter = typeof listener === 'function' ? keepStages() : undefined;
      if (!enter) return add.call(this, event, listener, ...rest);
      const staged = function (this: unknown, ...args: unknown[]): unknown {
        return enter(() => listener.apply(this, args));
      };
      const _origin = listener._origin ?? listener;
      return add.call(this, event, Object.assign(staged, { listener, _origin }), ...rest);
    };
  });

  wrapMethod(Subject.prototype as unknown as Source, '_innerSubscribe', 'rxjs', (subscribe) => {
    return function (this: Source, observer) {
      const enter = keepStages();
      if (!enter) return subscribe.call(this, observer);
      return subscribe.call(this, {
        next: (value) => enter(() => observer.next(value)),
        error: (error) => enter(() => observer.error(error)),
        complete: () => enter(() => observer.complete()),
      });
    };
  });
}
