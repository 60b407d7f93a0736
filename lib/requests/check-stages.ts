import type { Type } from '@nestjs/common';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { CONNECTION_HOOKS, isMarked, type Method, methodsOf } from './handlers.js';
import { misfit } from './hooks.js';
import { declaredPoint } from './stage.decorator.js';

/**
 * Marks that make no handler of a method: TypeScript's, this package's, those of enhancers, and those of the
 * packages for events, schedules and queues, which call their methods with no request.
 */
const NO_HANDLER =
  /^(design:|nestjs-snapshots:|__(exceptionFilters|guards|interceptors|pipes)__$|EVENT_LISTENER_METADATA$|SCHEDULE|bull(mq)?:)/;

/** Fails for a `@Stage` that Nest would never apply. */
export function checkStages(classes: Type[]): void {
  const hasStage = (target: object): boolean => declaredPoint(target) !== undefined;

  for (const type of classes) {
    const methods = [...methodsOf(type)];
    const isHandler = ([name, method]: [string, Method]): boolean =>
      (isMarked('gateway', type) && CONNECTION_HOOKS.includes(name)) ||
      Reflect.getMetadataKeys(method).some((key) => !NO_HANDLER.test(String(key)));

    const takesRequests =
      isMarked('controller', type) || isMarked('gateway', type) || isMarked('resolver', type);
    if (hasStage(type) && !takesRequests && !methods.some(isHandler)) throw withoutEffect(type.name);
    const idle = methods.find((entry) => hasStage(entry[1]) && !isHandler(entry));
    if (idle) throw withoutEffect(`${type.name}.${idle[0]}`);
  }
}

/** Fails if Nest marks gateways or message handlers with other keys than those that the hooks look for. */
export function checkMarks(classes: Type[]): void {
  const hasKey = (target: object, start: string): boolean =>
    Reflect.getMetadataKeys(target).some((key) => String(key).startsWith(start));

  for (const type of classes) {
    if (hasKey(type, 'websockets:') && !isMarked('gateway', type)) throw misfit('@nestjs/websockets');
    for (const method of methodsOf(type).values()) {
      if (hasKey(method, 'websockets:') && !isMarked('gatewayMessage', method))
        throw misfit('@nestjs/websockets');
      if (hasKey(method, 'microservices:handler_type') && !isMarked('patterns', method))
        throw misfit('@nestjs/microservices');
    }
  }
}

function withoutEffect(subject: string): SnapshotsError {
  return new SnapshotsError(
    'INVALID_OPTIONS',
    `@Stage on ${subject} would have no effect: it works on routes, resolvers and message handlers, and on their ` +
      'classes. Move it there, or wrap the work in StageService.run.',
  );
}
