import type { ModuleRef, ModulesContainer } from '@nestjs/core';
import { EventEmitter2, EventEmitterModule } from '@nestjs/event-emitter';

/** The application's event emitters. The first is the one that `app.get(EventEmitter2)` returns. */
export function findEmitters(moduleRef: ModuleRef, modules: ModulesContainer): EventEmitter2[] {
  const ofModules = providersOfEmitterModules(modules).flat();
  return [...new Set([injectedEmitter(moduleRef), ...ofModules].filter(isEmitter))];
}

/**
 * The providers of each `EventEmitterModule.forRoot()`. A plugin may make that call again, or bring its own copy of
 * the package. So the modules are known by name too, and their providers by shape.
 */
export function providersOfEmitterModules(modules: ModulesContainer): unknown[][] {
  return [...modules.values()]
    .filter(({ metatype }) => metatype === EventEmitterModule || metatype.name === 'EventEmitterModule')
    .map((module) => [...module.providers.values()].map(({ instance }) => instance));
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
