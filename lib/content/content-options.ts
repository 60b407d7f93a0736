import type { Abstract } from '@nestjs/common';
import type { EntityTarget, ObjectLiteral } from 'typeorm';

/** An entity's class, its `EntitySchema`, or its name. */
export type ContentTarget<Entity extends ObjectLiteral = ObjectLiteral> =
  EntityTarget<Entity> | Abstract<Entity>;

export interface VersionedOptions {
  /**
   * The property that names a record in feeds and diffs, or a path through owned relations, such as
   * `translations.name`. Defaults to `title` or `name`, if there is one.
   */
  title?: string;
  /** Properties that are never stored, and read as null outside the draft. */
  exclude?: readonly string[];
  /** Properties whose change alone is no change. Update-date and version columns always are ignored. */
  ignore?: readonly string[];
  /** With `false` the entity has history but no draft: every write is live. */
  staged?: boolean;
  /** Properties with one value for the draft and live, such as a counter. Live may write them, and they make no revision. */
  unstaged?: readonly string[];
  /** With `false`, a hard delete takes the record off live in the same transaction. */
  stageDeletes?: boolean;
  /** A date property that marks a record as deleted, where it is no `@DeleteDateColumn()`. */
  deleteColumn?: string;
  /** Many-to-many relations whose links are published with this side. Their targets are not. */
  links?: readonly string[];
  /** The property that holds the record's locale, such as `languageCode`. Where it is null, the record has none. */
  locale?: string;
  /**
   * The property that sorts records which nothing owns, such as `sort`. A record's siblings are those under the same
   * tree parent, or else the whole table.
   */
  order?: string;
}

export interface OrderOption {
  /** The property of the owned records that sorts the list, such as `position`. */
  order?: string;
}

/** Ownership through an id column, with or without a type column, where TypeORM knows no relation. */
export interface PolymorphicOptions extends OrderOption {
  /** The owned entity, or several. */
  target: () => ContentTarget | readonly ContentTarget[];
  /** The property that holds the other side's type, if the id may be that of several entities. */
  typeColumn?: string;
  /** The property that holds the other side's id. */
  idColumn: string;
  /** Which side has these columns. Defaults to `'owned'`. */
  heldBy?: 'owned' | 'owner';
  /** What the type column holds for an entity. Defaults to the entity's name. */
  typeValue?: (entityName: string) => string;
}

/** The decorators' options, for an `EntitySchema` or an entity that you cannot decorate. */
export interface ContentOptions extends VersionedOptions {
  entity: ContentTarget;
  owns?: readonly (string | ((OrderOption | PolymorphicOptions) & { property: string }))[];
}
