import 'reflect-metadata';
import type { VersionedOptions } from './content-options.js';

export const VERSIONED = 'nestjs-snapshots:versioned';

/** Gives an entity, and its subclasses, a history. Its table gets triggers and no new column. */
export function Versioned(options: VersionedOptions = {}): ClassDecorator {
  return (target) => Reflect.defineMetadata(VERSIONED, options, target);
}
