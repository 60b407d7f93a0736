import type { DataSource, EntityMetadata } from 'typeorm';
import * as z from 'zod';
import { checkInput, flag, isFunction, objectOf, optionsOf } from '../errors/check-input.js';
import type { ContentOptions, PolymorphicOptions, VersionedOptions } from './content-options.js';
import { OWNS, type OwnsDeclaration } from './owns.decorator.js';
import { refuseModel, rootOf } from './table-config.js';
import { VERSIONED } from './versioned.decorator.js';

const NAME = z.string('the name of a property');
const NAMES = z.custom(
  (names) => Array.isArray(names) && names.every((name) => typeof name === 'string'),
  'an array of property names',
);

const VERSIONED_OPTIONS = optionsOf({
  title: NAME,
  exclude: NAMES,
  ignore: NAMES,
  staged: flag,
  unstaged: NAMES,
  stageDeletes: flag,
  deleteColumn: NAME,
  links: NAMES,
  locale: NAME,
  order: NAME,
});

const ORDERED = optionsOf({
  property: NAME,
  order: z.string("has an order that is not the name of a property. Use order: 'position'."),
});

const POLYMORPHIC = objectOf({
  target: z.custom(
    isFunction,
    'is needed: with no target, nothing is owned. Add target: () => TheOwnedEntity.',
  ),
  idColumn: NAME,
  typeColumn: NAME.optional(),
  heldBy: z.enum(['owned', 'owner'], "is not known. Use 'owned' or 'owner'.").optional(),
  typeValue: z
    .custom(isFunction, 'has a typeValue that is no function. Use typeValue: (entityName) => theStoredValue.')
    .optional(),
  ...ORDERED.shape,
});

/** The keys of an entry of the `content` option. Its values are checked with the model. */
export const CONTENT_KEYS = optionsOf(
  Object.fromEntries(
    ['entity', 'owns', ...Object.keys(VERSIONED_OPTIONS.shape)].map((key) => [key, z.unknown()]),
  ),
);

/** What the decorators and the `content` option say of one entity. */
export interface Declaration {
  versioned: VersionedOptions | undefined;
  /** A relation's property, or the options of an ownership that has no relation. */
  owns: (string | Polymorphic)[];
  /** The `order` of each owned property that has one. */
  orders: Map<string, string>;
}

type Polymorphic = PolymorphicOptions & { property: string };

export function readDeclarations(
  dataSource: DataSource,
  content: readonly ContentOptions[],
): Map<EntityMetadata, Declaration> {
  const declarations = new Map(dataSource.entityMetadatas.map((metadata) => [metadata, decorated(metadata)]));
  for (const { entity, owns = [], ...options } of content) {
    if (!entity || !dataSource.hasMetadata(entity)) {
      refuseModel(
        `The content option names ${nameOf(entity)}, which is not an entity of the data source. Add it to "entities".`,
      );
    }
    if (
      !Array.isArray(owns) ||
      !owns.every((o) => typeof o === 'string' || typeof o?.property === 'string')
    ) {
      refuseModel(
        `The content option of ${nameOf(entity)}: owns must be an array of property names, or of objects with a property.`,
      );
    }
    const declaration = declarations.get(dataSource.getMetadata(entity))!;
    declaration.versioned = { ...declaration.versioned, ...options };
    for (const owned of owns) addOwned(nameOf(entity), declaration, owned);
  }
  for (const [metadata, { versioned }] of declarations) {
    if (versioned) check(metadata, versioned, declarations.get(rootOf(metadata))!);
  }
  return declarations;
}

export function nameOf(target: unknown): string {
  if (typeof target === 'function') return target.name;
  return String((target as { options?: { name?: string } } | undefined)?.options?.name ?? target);
}

function decorated(metadata: EntityMetadata): Declaration {
  const read = <Value>(key: string, target: unknown): Value | undefined =>
    typeof target === 'function' ? (Reflect.getMetadata(key, target) as Value | undefined) : undefined;
  const embedded = metadata.allEmbeddeds.flatMap(({ type, propertyPath }) =>
    (read<OwnsDeclaration[]>(OWNS, type) ?? []).map((owns) => inEmbedded(propertyPath, owns)),
  );
  const versioned = read<VersionedOptions>(VERSIONED, metadata.target);
  const declaration: Declaration = { versioned, owns: [], orders: new Map() };
  const own = read<OwnsDeclaration[]>(OWNS, metadata.target) ?? [];
  for (const owned of [...own, ...embedded]) addOwned(metadata.name, declaration, owned);
  return declaration;
}

function inEmbedded(path: string, owned: OwnsDeclaration): OwnsDeclaration {
  if (typeof owned === 'string') return `${path}.${owned}`;
  return isPolymorphic(owned) ? owned : { ...owned, property: `${path}.${owned.property}` };
}

/** A misspelt option counts too, and is refused where these options are read. */
function isPolymorphic(owned: Exclude<OwnsDeclaration, string>): owned is Polymorphic {
  return Object.keys(owned).some((key) => key !== 'property' && key !== 'order');
}

/** A later order replaces an earlier one, so the `content` option has the last word. */
function addOwned(entity: string, { owns, orders }: Declaration, owned: OwnsDeclaration): void {
  if (typeof owned === 'string') {
    owns.push(owned);
    return;
  }
  const { property, order } = owned;
  checkInput(
    `@Owns() on ${entity}.${property}`,
    isPolymorphic(owned) ? POLYMORPHIC : ORDERED,
    owned,
    'INVALID_MODEL',
  );
  if (order !== undefined) orders.set(property, order);
  const isKnown = owns.some((known) => typeof known !== 'string' && known.property === property);
  if (isPolymorphic(owned)) owns.push(owned);
  else if (!isKnown) owns.push(property);
}

function check(metadata: EntityMetadata, options: VersionedOptions, root: Declaration): void {
  const subject = `@Versioned() on ${metadata.name}`;
  checkInput(subject, VERSIONED_OPTIONS, options, 'INVALID_MODEL');
  const refuse = (problem: string): never => refuseModel(`${subject}: ${problem}`);
  if (metadata.tableType === 'view')
    refuse('a view has no rows of its own. Version the tables that it reads.');
  if (!root.versioned) {
    const { name } = rootOf(metadata);
    refuse(`it shares the table of ${name}, which is not versioned. Move @Versioned() to ${name}.`);
  }
  for (const key of ['stageDeletes', 'deleteColumn', 'locale', 'order'] as const) {
    if (options[key] !== undefined && options[key] !== root.versioned![key]) {
      refuse(`${key} holds for the whole table. Set it on ${rootOf(metadata).name}.`);
    }
  }
}
