import 'reflect-metadata';
import type { Abstract } from '@nestjs/common';
import type { VersionedOptions } from './content-options.js';
import type { VersionedOptionsOf } from './property-names.js';

export const VERSIONED = 'nestjs-snapshots:versioned';

/** Gives an entity, and its subclasses, a history. Its table gets triggers and no new column. */
export function Versioned<Entity, const Given = VersionedOptions>(
  options?: VersionedOptionsOf<Entity, Given>,
): (target: Abstract<Entity>) => void {
  return (target) => Reflect.defineMetadata(VERSIONED, options === undefined ? {} : options, target);
}
