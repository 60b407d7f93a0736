import type { InjectionToken, Provider, Type } from '@nestjs/common';
import { ModuleRef } from '@nestjs/core';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { hasMethod } from './layer.js';

/** Stands in for a handler whose dependencies are outside its module, until the application has them all. */
export class Deferred {
  constructor(readonly type: Type) {}
}

/** Lets a handler that replaces another inject providers from anywhere in the application. */
export function withWideInjection(provider: Provider): Provider {
  if (!('useClass' in provider) || !hasMethod(provider.useClass, 'fire')) return provider;
  const { provide, useClass } = provider;
  return {
    provide,
    inject: [ModuleRef],
    useFactory: (moduleRef: ModuleRef) =>
      moduleRef.create<unknown>(useClass).catch(() => new Deferred(useClass)),
  };
}

/** The application's provider of a token, from whichever module has it. */
export async function findProvider(moduleRef: ModuleRef, token: InjectionToken): Promise<unknown> {
  try {
    return moduleRef.get<unknown>(token, { strict: false });
  } catch {
    // A transient provider must be resolved.
    return moduleRef.resolve<unknown>(token, undefined, { strict: false }).catch(() => undefined);
  }
}

/** Makes an instance of a class that is no provider, with dependencies from anywhere in the application. */
export async function instantiate<Instance>(moduleRef: ModuleRef, type: Type<Instance>): Promise<Instance> {
  const read = <Entry>(key: string): Entry[] => (Reflect.getMetadata(key, type) as Entry[] | undefined) ?? [];
  const inject = async (declared: unknown, isOptional: boolean): Promise<unknown> => {
    const token = ((declared as { forwardRef?: () => unknown } | undefined)?.forwardRef?.() ??
      declared) as InjectionToken;
    const found = token === ModuleRef ? moduleRef : await findProvider(moduleRef, token);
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
