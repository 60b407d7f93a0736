import type { ObjectLiteral } from 'typeorm';
import type { ContentTarget } from './content-options.js';

/** A primary key's value; for a composite key, an object of its properties. */
export type RecordId = string | number | bigint | boolean | Date | { [property: string]: unknown };

const IS_REF = Symbol.for('nestjs-snapshots:ref');
const IS_EXACT = Symbol('exact');

export interface RecordRef<Entity extends ObjectLiteral = ObjectLiteral> {
  readonly entity: ContentTarget<Entity>;
  readonly id: RecordId;
}

/** An entity instance, or `ref(Entity, id)`. */
export type RecordLike<Entity extends ObjectLiteral = ObjectLiteral> = RecordRef<Entity> | Entity;

/** A record as results name it. `ref(type, id)` leads back to it. */
export interface Subject {
  /** The entity's name. */
  type: string;
  id: RecordId;
  title: string | null;
}

/** Names a record without loading it. The record may be deleted. */
export function ref<Entity extends ObjectLiteral>(
  entity: ContentTarget<Entity>,
  id: RecordId,
): RecordRef<Entity> {
  return Object.defineProperty({ entity, id }, IS_REF, { value: true });
}

export function isRef(value: object): value is RecordRef {
  return IS_REF in value;
}

/** A ref that leads only to the record whose key is spelt just so. */
export function exactRef(entity: ContentTarget, id: RecordId): RecordRef {
  return Object.defineProperty(ref(entity, id), IS_EXACT, { value: true });
}

export function isExactRef(value: object): boolean {
  return IS_EXACT in value;
}
