import type { InjectionToken, Provider, Type } from '@nestjs/common';
import { ModuleRef } from '@nestjs/core';
import { SnapshotsError } from '../errors/snapshots.error.js';
import type { EventContext, EventHandler } from './events.js';
import { hasMethod } from './has-method.js';

/** Stands in for a class whose dependencies are outside its module, until the application has them all. */
export class Deferred implements EventHandler {
  instance?: unknown;

  constructor(readonly type: Type) {}

  /** For the application's providers, which were given the stand-in. */
  fire(context: EventContext): unknown {
    return (this.instance as EventHandler).fire(context);
  }
}

/** Lets a handler or a loader among the module's providers inject from anywhere in the application. */
export function withWideInjection(provider: Provider): Provider {
  const spelt = typeof provider === 'function' ? { provide: provider, useClass: provider } : provider;
  if (!('useClass' in spelt)) return provider;
  const { provide, useClass } = spelt;
  if (!hasMethod(useClass, 'fire') && !hasMethod(useClass, 'addToDispatcher')) return provider;
  return {
    provide,
    inject: [ModuleRef],
    useFactory: (moduleRef: ModuleRef) =>
      moduleRef.create<unknown>(useClass).catch(() => new Deferred(useClass)),
  };
}

/** The application's provider of a token, from whichever module has it. */
export async function findProvider(moduleRef: ModuleRef, token: InjectionToken): Promise<unknown> {
  if (token === ModuleRef) return moduleRef;
  try {
    return moduleRef.get<unknown>(token, { strict: false });
  } catch {
    // A transient provider must be resolved.
    return moduleRef.resolve<unknown>(token, undefined, { strict: false }).catch(() => undefined);
  }
}

/** Fills the injected properties of an object that was made with `new`. */
export function injectProperties(moduleRef: ModuleRef, instance: object): void {
  const read = <Entry>(key: string): Entry[] =>
    (Reflect.getMetadata(key, instance.constructor) as Entry[] | undefined) ?? [];
  const optional = read<string>('optional:properties_metadata');
  for (const { key, type } of read<{ key: string; type: InjectionToken }>('self:properties_metadata')) {
    if (Reflect.get(instance, key) === undefined && !optional.includes(key))
      Reflect.set(instance, key, moduleRef.get(type, { strict: false }));
  }
}

/** Makes an instance of a class that is no provider, with the dependencies that `find` gives. */
export async function instantiate<Instance>(
  type: Type<Instance>,
  find: (token: InjectionToken) => Promise<unknown>,
): Promise<Instance> {
  const read = <Entry>(key: string): Entry[] => (Reflect.getMetadata(key, type) as Entry[] | undefined) ?? [];
  const inject = async (declared: unknown, isOptional: boolean): Promise<unknown> => {
    const token = ((declared as { forwardRef?: () => unknown } | undefined)?.forwardRef?.() ??
      declared) as InjectionToken;
    const found = await find(token);
    if (found !== undefined || isOptional) return found;
    throw new SnapshotsError(
      'INVALID_OPTIONS',
      `${type.name} injects ${typeof token === 'function' ? token.name : String(token)}, which no module provides. Add it to a module's providers.`,
    );
  };
  const tokens = [...read<unknown>('design:paramtypes')];
  for (const { index, param } of read<{ index: number; param: unknown }>('self:paramtypes'))
    tokens[index] = param;
  const optional = read<number>('optional:paramtypes');
  const instance = new type(
    ...(await Promise.all(tokens.map((token, index) => inject(token, optional.includes(index))))),
  );
  for (const property of read<{ key: string; type: unknown }>('self:properties_metadata')) {
    const isOptional = read<string>('optional:properties_metadata').includes(property.key);
    Object.assign(instance as object, { [property.key]: await inject(property.type, isOptional) });
  }
  return instance;
}
