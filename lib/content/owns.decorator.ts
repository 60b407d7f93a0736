import 'reflect-metadata';
import type { ContentOptions, OrderOption, PolymorphicOptions } from './content-options.js';

export const OWNS = 'nestjs-snapshots:owns';

export type OwnsDeclaration = NonNullable<ContentOptions['owns']>[number];

/** Marks a relation whose records are published, compared and rolled back with this one. */
export function Owns(options?: OrderOption | PolymorphicOptions): PropertyDecorator {
  return (prototype, key) => {
    const property = String(key);
    const inherited = (Reflect.getMetadata(OWNS, prototype.constructor) ?? []) as OwnsDeclaration[];
    const declaration = options ? { ...options, property } : property;
    Reflect.defineMetadata(OWNS, [...inherited, declaration], prototype.constructor);
  };
}
