import type { DataSource, EntityMetadata } from 'typeorm';
import type { Declaration } from './declarations.js';
import { type Column, refuseModel, rootOf, type TableConfig, type Tables } from './table-config.js';

/** An owned list that has an order. The database is not told of it, so adding one needs no install. */
export interface OrderConfig {
  owner: TableConfig;
  property: string;
  /** The order column of each table that the list's records may be in. */
  columns: Map<TableConfig, string>;
}

type Refuse = (problem: string) => never;

/** The types that sort in history as they do in the draft. Those of one kind can be sorted together. */
const SORTABLE_TYPES = {
  number: /^(smallint|integer|bigint|numeric|real|double precision)$/,
  text: /^(text|character varying|character)$/,
  time: /^(date|timestamp.*)$/,
  uuid: /^uuid$/,
};

/** The lists that `@Owns({ order })` names, checked. The ownerships themselves have been checked before. */
export function readOrders(
  dataSource: DataSource,
  declarations: Map<EntityMetadata, Declaration>,
  tables: Tables,
): OrderConfig[] {
  const configs: OrderConfig[] = [];
  for (const [metadata, declaration] of declarations) {
    for (const [property, order] of declaration.orders) {
      const refuse: Refuse = (problem) => {
        const subject = `${metadata.name}.${property} is marked @Owns() with the order ${JSON.stringify(order)}`;
        refuseModel(`${subject}, but ${problem}`);
      };
      const targets = targetsOf(dataSource, metadata, property, declaration, refuse);
      const config: OrderConfig = {
        owner: tables.get(rootOf(metadata))!,
        property,
        columns: columnsOf(targets, order, tables, refuse),
      };
      if (configs.some((other) => contradict(config, other))) {
        refuse(
          `another class in the table of ${rootOf(metadata).name} gives it another order. Use the same one.`,
        );
      }
      configs.push(config);
    }
  }
  return configs;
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

function columnsOf(
  targets: EntityMetadata[],
  order: string,
  tables: Tables,
  refuse: Refuse,
): OrderConfig['columns'] {
  const columns: OrderConfig['columns'] = new Map();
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

/** An edge of a graph does not say which subclass its owner is, so all of them must sort it alike. */
function contradict(one: OrderConfig, other: OrderConfig): boolean {
  if (one.owner !== other.owner || one.property !== other.property) return false;
  return [...one.columns].some(([table, column]) => (other.columns.get(table) ?? column) !== column);
}
