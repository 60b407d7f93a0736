import type { ObjectLiteral } from 'typeorm';
import type { ContentTarget } from './content-options.js';
import type { PropertyName } from './property-names.js';

/** A primary key's value; for a composite key, an object of its properties. */
export type RecordId =
  string | number | bigint | boolean | Date | Uint8Array | { [property: string]: unknown };

const IS_REF = Symbol.for('nestjs-snapshots:ref');
const IS_EXACT = Symbol('exact');

export interface RecordRef<Entity extends ObjectLiteral = ObjectLiteral> {
  readonly entity: ContentTarget<Entity>;
  readonly id: RecordId;
}

/** An entity instance, or `ref(Entity, id)`. A promise or an array would pass for an entity, but for these symbols. */
export type RecordLike<Entity extends ObjectLiteral = ObjectLiteral> =
  | RecordRef<Entity>
  | (Entity & {
      [Symbol.toStringTag]?: 'a record, not a promise: await it';
      [Symbol.unscopables]?: 'a record, not an array';
    });

/** `Id`, unless it is an object with a key that is no property of the entity. An id may come as text, whatever its column. */
export type RecordIdOf<Entity, Id> =
  Id extends Exclude<RecordId, Record<string, unknown>>
    ? Id
    : string extends keyof Id
      ? Id
      : Id extends Entity[keyof Entity]
        ? Id
        : { [Key in keyof Id]: Key extends PropertyName<Entity, Key> ? Id[Key] : never };

/** A record as results name it. `ref(type, id)` leads back to it. */
export interface Subject {
  /** The entity's name. */
  type: string;
  id: RecordId;
  title: string | null;
}

/** Names a record without loading it. The record may be deleted. */
export function ref<Entity extends ObjectLiteral, Id extends RecordId = RecordId>(
  entity: ContentTarget<Entity>,
  id: RecordIdOf<Entity, Id>,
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
