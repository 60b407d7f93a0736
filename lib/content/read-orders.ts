import type { DataSource, EntityMetadata } from 'typeorm';
import type { Declaration } from './declarations.js';
import { PARENT_AS_A_WORD } from './read-references.js';
import {
  type Column,
  isSameTable,
  type OwnershipConfig,
  type ReferenceConfig,
  refuseModel,
  rootOf,
  type TableConfig,
  type Tables,
} from './table-config.js';

/** The order column of each table that a list's records may be in. */
type OrderColumns = Map<TableConfig, string>;

type Refuse = (problem: string) => never;

/** The types that sort in history as they do in the draft. Those of one kind can be sorted together. */
const SORTABLE_TYPES = {
  number: /^(smallint|integer|bigint|numeric|real|double precision)$/,
  text: /^(text|character varying|character)$/,
  time: /^(date|timestamp.*)$/,
  uuid: /^uuid$/,
};

/** Checks each `order`, and writes it into the tables' configs. Their ownerships and references have been read. */
export function readOrders(
  dataSource: DataSource,
  declarations: Map<EntityMetadata, Declaration>,
  tables: Tables,
): void {
  for (const [metadata, declaration] of declarations) {
    for (const [property, order] of declaration.orders) {
      const refuse: Refuse = (problem) => {
        const subject = `${metadata.name}.${property} is marked @Owns() with the order ${JSON.stringify(order)}`;
        refuseModel(`${subject}, but ${problem}`);
      };
      const targets = targetsOf(dataSource, metadata, property, declaration, refuse);
      orderList(tables.get(rootOf(metadata))!, property, columnsOf(targets, order, tables, refuse), refuse);
    }
  }
  for (const root of tables.keys()) {
    const order = declarations.get(root)?.versioned?.order;
    if (order !== undefined) orderSiblings(root, order, tables);
  }
}

/** An edge of a graph does not say which subclass its owner is, so all of them must sort it alike. */
function orderList(owner: TableConfig, property: string, columns: OrderColumns, refuse: Refuse): void {
  for (const [table, column] of columns) {
    for (const ownership of owner.owns) {
      if (ownership.property !== property || !isSameTable(ownership, table)) continue;
      if ((ownership.orderColumn ??= column) !== column) {
        refuse(`another class in the table of ${owner.type} gives it another order. Use the same one.`);
      }
    }
  }
}

/** The order of `@Versioned()`. A node that owns its children has them in that order too. */
function orderSiblings(root: EntityMetadata, order: string, tables: Tables): void {
  const refuse: Refuse = (problem) =>
    refuseModel(
      `${root.name} is marked @Versioned() with the order ${JSON.stringify(order)}, but ${problem}`,
    );
  const table = tables.get(root)!;
  const parent = parentOf(table, refuse);
  table.orderColumn = orderColumnOf(root, order, table, refuse).databaseName;
  table.orderParent = parent?.property;

  const isChildren = (owner: TableConfig, { ownedColumns }: OwnershipConfig): boolean =>
    owner === table && String(ownedColumns) === String(parent?.columns);
  for (const owner of tables.values()) {
    for (const ownership of owner.owns) {
      if (!ownership.heldByOwned || !isSameTable(ownership, table)) continue;
      if (!isChildren(owner, ownership)) {
        refuse(`${owner.type}.${ownership.property} owns its records. Move the order to the @Owns() there.`);
      }
      ownership.orderColumn ??= table.orderColumn;
    }
  }
}

/** The relation to a node's parent, if the entity is a tree. */
function parentOf({ references = [] }: TableConfig, refuse: Refuse): ReferenceConfig | undefined {
  const upward = references.filter(({ tree }) => tree !== null);
  const declared = upward.filter(({ tree }) => tree === 'declared');
  const named = upward.filter(({ property }) => PARENT_AS_A_WORD.test(property));
  const parents = [declared, named].find((found) => found.length > 0) ?? upward;
  if (parents.length > 1) {
    const names = parents.map(({ property }) => property).join(' or ');
    refuse(`a record's parent may be its ${names}. Mark one of them with @TreeParent().`);
  }
  return parents[0];
}

/** The entities in a list. */
function targetsOf(
  dataSource: DataSource,
  owner: EntityMetadata,
  property: string,
  { owns }: Declaration,
  refuse: Refuse,
): EntityMetadata[] {
  const refuseSingle = (): never => refuse('it holds one record, not a list. Take the order away.');
  const polymorphic = owns
    .filter((entry) => typeof entry !== 'string')
    .filter((entry) => entry.property === property);
  if (polymorphic.some(({ heldBy }) => heldBy === 'owner')) refuseSingle();
  if (polymorphic.length > 0) {
    return polymorphic.flatMap(({ target }) => target()).map((target) => dataSource.getMetadata(target));
  }

  const relation = owner.findRelationWithPropertyPath(property)!;
  if (relation.isManyToMany) {
    refuse(
      'it is a many-to-many relation, where a record has a place in each of several lists. ' +
        'Use a join entity with an order column, and own that one-to-many.',
    );
  }
  if (!relation.isOneToMany) refuseSingle();
  return [relation.inverseEntityMetadata];
}

function columnsOf(targets: EntityMetadata[], order: string, tables: Tables, refuse: Refuse): OrderColumns {
  const columns: OrderColumns = new Map();
  const sortings = new Set<string>();
  for (const target of targets) {
    const table = tables.get(rootOf(target))!;
    const column = orderColumnOf(target, order, table, refuse);
    columns.set(table, column.databaseName);
    sortings.add(`${kindOf(column)} ${column.collation}`);
  }
  if (sortings.size > 1) {
    const names = targets.map(({ name }) => name).join(' and ');
    refuse(`its columns in ${names} cannot be sorted together. Give them the same type and collation.`);
  }
  return columns;
}

function orderColumnOf(target: EntityMetadata, order: string, table: TableConfig, refuse: Refuse): Column {
  const stored = target.columns.filter(
    ({ isVirtualProperty, isVirtual }) => !isVirtualProperty && !isVirtual,
  );
  const column = stored.find(({ propertyPath }) => propertyPath === order);
  if (!column) {
    const known = stored.filter(kindOf).map(({ propertyPath }) => propertyPath);
    refuse(`${target.name} has no such column. Use one of: ${known.join(', ')}.`);
  }
  const name = `${target.name}.${order}`;
  if (!kindOf(column))
    refuse(`the type of ${name} cannot be an order. Use a number, a text, a date or a UUID.`);
  if ([...table.excluded, ...table.ignored].includes(column.databaseName)) {
    refuse(
      `history does not record the changes of ${name}. ` +
        'Use a column that is no update date or version, and is not in exclude, ignore or unstaged.',
    );
  }
  if (column.databaseName === table.titleColumn) {
    refuse(
      `${name} is the title, and a diff leaves an order column out. Use a column that holds only the place.`,
    );
  }
  return column;
}

function kindOf(column: Column): string | undefined {
  if (column.isArray || String(column.type).startsWith('simple-')) return undefined;
  const type = column.entityMetadata.connection.driver.normalizeType(column);
  return Object.entries(SORTABLE_TYPES).find(([, pattern]) => pattern.test(type))?.[0];
}
