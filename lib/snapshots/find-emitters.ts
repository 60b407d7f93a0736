import type { ModuleRef, ModulesContainer } from '@nestjs/core';
import { EventEmitter2 } from '@nestjs/event-emitter';

/**
 * The application's event emitters. Each `EventEmitterModule.forRoot()` makes one, and a plugin may make that call
 * again, or bring its own copy of the package. So the modules are known by name, and their emitters by shape.
 */
export function findEmitters(moduleRef: ModuleRef, modules: ModulesContainer): EventEmitter2[] {
  const ofModules = [...modules.values()]
    .filter((module) => module.metatype.name === 'EventEmitterModule')
    .flatMap((module) => [...module.providers.values()].map(({ instance }) => instance));
  return [...new Set([injectedEmitter(moduleRef), ...ofModules].filter(isEmitter))];
}

function injectedEmitter(moduleRef: ModuleRef): unknown {
  try {
    return moduleRef.get(EventEmitter2, { strict: false });
  } catch {
    return undefined;
  }
}

function isEmitter(value: unknown): value is EventEmitter2 {
  return typeof (value as Partial<EventEmitter2> | null | undefined)?.onAny === 'function';
}
