import type { Abstract } from '@nestjs/common';
import type { EntitySchema, ObjectLiteral } from 'typeorm';
import type { ContentOptions, OrderOption, PolymorphicOptions, VersionedOptions } from './content-options.js';

// These types follow the name that was given, one step at a time. Listing every path of an entity in advance would
// take time that grows exponentially with a cyclic graph, and would need a limit on the depth.

/**
 * `Name`, if it is a property of the entity or a path such as `seo.title`, and otherwise the names that would do.
 * A `string` passes, for a property that the compiler cannot see.
 */
export type PropertyName<Entity, Name> = (keyof Entity & string) | CheckedPath<Entity, Name>;

/** The options of `@Versioned()`, with the names that `Given` has checked against the entity. */
export type VersionedOptionsOf<Entity, Given> = Inferring<Given, VersionedOptions & Named<Entity, Given>>;

/** The options of `@Owns()` on the property `Key`, with the names that `Given` has checked. */
export type OwnsOptionsOf<Owner, Key, Given> = Inferring<
  Given,
  (OrderOption | PolymorphicOptions) & Owning<Owner, Key, Given>
>;

/** The `content` option, with the names in each entry checked against its entity. */
export type ContentOptionsOf<Given> = Inferring<
  Given,
  { readonly [Index in keyof Given]: Entry<Given[Index]> }
>;

/** Always `Result`. The other branch is there for the compiler to infer `Given` from the argument. */
type Inferring<Given, Result> = [Given] extends [never] ? Given : Result;

/** The name is unknown if the options are a union, and only some of its members have one. */
type CheckedPath<Entity, Name> = string extends Name
  ? string
  : Name extends string
    ? Path<Entity, Name>
    : never;

type Path<Holder, Name extends string> = Holder extends unknown
  ? IsOpen<Holder> extends true
    ? Name
    : Name extends `${infer First}.${infer Rest}`
      ? First extends keyof Holder
        ? `${First}.${Path<Held<Holder[First]>, Rest>}`
        : Own<Holder, First, Name>
      : Own<Holder, Name, Name>
  : never;

/** Any name may be right for a class with no property, as for custom fields, and for a decorator that is composed. */
type IsOpen<Holder> = keyof Holder extends keyof typeof Object.prototype
  ? true
  : Holder extends Abstract<unknown>
    ? true
    : false;

/** `keyof` leaves out what is private or protected. But such a property does not fit an optional public one. */
type Own<Holder, Key extends string, Name> = Key extends keyof Holder
  ? Name
  : Holder extends ObjectLiteral & { [Property in Key]?: unknown }
    ? keyof Holder & string
    : Name;

/** What a relation or an embedded holds, be it lazy, optional or a list. */
type Held<Value> = unknown extends Value ? unknown : Item<NonNullable<Awaited<Value>>>;
type Item<Value> = Value extends readonly (infer Inner)[] ? Inner : Value;

/** The entity of a class or of an `EntitySchema`. That of a name is unknown. */
type Instance<Target> = Target extends { prototype: infer Entity }
  ? Entity
  : Target extends EntitySchema<infer Entity>
    ? Entity
    : unknown;

type At<Given, Key> = Key extends keyof Given ? Given[Key] : unknown;

type Named<Entity, Given> = {
  [Key in 'title' | 'deleteColumn' | 'locale' | 'order']?: PropertyName<Entity, At<Given, Key>>;
} & {
  [Key in 'exclude' | 'ignore' | 'unstaged' | 'links']?: readonly PropertyName<
    Entity,
    Item<At<Given, Key>>
  >[];
};

type Owning<Owner, Key, Given> = Given extends { target: () => infer Target }
  ? Columns<
      Given extends { heldBy: 'owner' } ? Owner : Instance<Item<Target>>,
      Given,
      'idColumn' | 'typeColumn'
    > &
      Columns<Instance<Item<Target>>, Given, 'order'>
  : Columns<Held<At<Owner, Key>>, Given, 'order'>;

type Columns<Entity, Given, Keys extends string> = { [Key in Keys]?: PropertyName<Entity, At<Given, Key>> };

type Entry<Given, Entity = Instance<At<Given, 'entity'>>, Owns = Item<At<Given, 'owns'>>> = Pick<
  ContentOptions,
  'entity'
> &
  VersionedOptions &
  Named<WithTargets<Entity, Owns>, Given> & { owns?: readonly Owned<Entity, Owns>[] };

/** An ownership with a target need not be a property of the class, and a title may still lead through it. */
type WithTargets<Entity, Owns> = unknown extends Entity
  ? unknown
  : Entity & Record<Extract<Owns, { target: unknown; property: string }>['property'], unknown>;

type Owned<Owner, Given> = Given extends { property: infer Name }
  ? (OrderOption | PolymorphicOptions) &
      Owning<Owner, Name, Given> & {
        property: Given extends { target: unknown } ? Name : PropertyName<Owner, Name>;
      }
  : Given extends string
    ? PropertyName<Owner, Given>
    : Item<ContentOptions['owns']>;
