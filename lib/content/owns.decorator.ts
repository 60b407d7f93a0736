import 'reflect-metadata';
import * as z from 'zod';
import { checkInput } from '../errors/check-input.js';
import type { ContentOptions, OrderOption, PolymorphicOptions } from './content-options.js';
import type { OwnsOptionsOf } from './property-names.js';

export const OWNS = 'nestjs-snapshots:owns';

/** Its keys are checked with the model. */
const OBJECT = z.looseObject({}, "an object, such as { order: 'position' }").optional();

export type OwnsDeclaration = NonNullable<ContentOptions['owns']>[number];

/** Marks a relation whose records are published, compared and rolled back with this one. */
export function Owns<
  Owner extends object,
  Key extends string | symbol,
  const Given = OrderOption | PolymorphicOptions,
>(options?: OwnsOptionsOf<Owner, Key, Given>): PropertyDecorator & ((prototype: Owner, key: Key) => void) {
  return (prototype: object, key: string | symbol) => {
    const property = String(key);
    const inherited = (Reflect.getMetadata(OWNS, prototype.constructor) ?? []) as OwnsDeclaration[];
    const subject = `The argument of @Owns() on ${prototype.constructor.name}.${property}`;
    const declaration = { ...checkInput(subject, OBJECT, options, 'INVALID_MODEL'), property };
    Reflect.defineMetadata(OWNS, [...inherited, options ? declaration : property], prototype.constructor);
  };
}
