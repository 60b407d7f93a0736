import type { EntityMetadata } from 'typeorm';
import {
  type Column,
  columnNames,
  type OwnershipConfig,
  referencedNames,
  type Relation,
  rootOf,
  type TableConfig,
  tableName,
  type Tables,
} from './table-config.js';

/** For each relation, the rows of its entity that the mark holds for. */
export type MarkedRelations = Map<Relation, Record<string, string>[]>;

interface Side {
  entity: EntityMetadata;
  relation: Relation | undefined;
  columns: Column[];
}

/**
 * A junction's rows belong to each side that owns the relation or lists it in `links`, and own the far side
 * of one that owns it. If no side does either, they belong to the side with the join table, and are always live
 * if that side is not versioned.
 */
export function addJunction(
  relation: Relation,
  { owned, linked }: { owned: MarkedRelations; linked: MarkedRelations },
  tables: Tables,
): void {
  const junction = relation.junctionEntityMetadata!;
  const sides: Side[] = [
    { entity: rootOf(relation.entityMetadata), relation, columns: junction.ownerColumns },
    {
      entity: rootOf(relation.inverseEntityMetadata),
      relation: relation.inverseRelation,
      columns: junction.inverseColumns,
    },
  ];
  if (!sides.some((side) => tables.has(side.entity))) return;
  const matchesOf = (side: Side, marked = [...owned, ...linked]): Record<string, string>[] =>
    marked
      .filter(
        ([r]) =>
          r.junctionEntityMetadata?.tablePath === junction.tablePath && r.isOwning === (side === sides[0]),
      )
      .flatMap(([, matches]) => matches);
  const marked = sides.filter((side) => matchesOf(side).length > 0);
  const holders = marked.length > 0 ? marked : [sides[0]];
  const otherThan = (side: Side): Side => sides[1 - sides.indexOf(side)];

  const link = linkTable(
    junction,
    tables,
    holders.some((side) => tables.get(side.entity)?.staged),
  );
  if (link.isLink) {
    if (!holders.some((side) => tables.has(side.entity))) link.isOpenLink = true;
    link.targetType = otherThan(holders[0]).entity.name;
    link.ends = [holders[0], otherThan(holders[0])].map(({ entity, columns }) => endOf(entity, columns));
  }
  for (const side of holders) {
    const property = side.relation!.propertyPath;
    const matches = marked.length > 0 ? matchesOf(side) : [{}];
    tables
      .get(side.entity)
      ?.owns.push(...matches.map((match) => ownsRows(junction, side.columns, property, match)));
    if (matchesOf(side, [...owned]).length === 0) continue;
    const target = otherThan(side);
    link.owns.push({
      ...tableName(target.entity),
      property,
      ownerColumns: columnNames(target.columns),
      ownerMatch: {},
      ownedColumns: referencedNames(target.columns),
      ownedMatch: {},
      heldByOwned: false,
    });
  }
}

/** A closure table belongs to no record. Its rows follow from the tree's parent column. */
export function addClosureTable(metadata: EntityMetadata, tables: Tables): void {
  const table = tables.get(metadata);
  if (!table) return;
  const closure = metadata.closureJunctionTable;
  const link = linkTable(closure, tables, table.staged);
  link.isClosure = true;
  link.ends = ['descendant', 'ancestor'].map((end) =>
    endOf(
      metadata,
      closure.columns.filter((column) => column.closureType === end),
    ),
  );
}

/** One end of a link, with its columns in the order of the entity's key. */
function endOf(entity: EntityMetadata, columns: Column[]): TableConfig['ends'][number] {
  const inKeyOrder = entity.primaryColumns.flatMap(
    (key) => columns.find((column) => column.referencedColumn === key) ?? columns,
  );
  return { ...tableName(entity), type: entity.name, columns: columnNames(inKeyOrder) };
}

/** A join table may also be mapped as an entity; it is still one table. */
function linkTable(junction: EntityMetadata, tables: Tables, staged: boolean): TableConfig {
  const known = [...tables].find(([metadata]) => metadata.tablePath === junction.tablePath)?.[1];
  if (known) return known;
  const link: TableConfig = {
    ...tableName(junction),
    type: junction.tableName,
    isLink: true,
    staged,
    keyColumns: columnNames(junction.primaryColumns),
    excluded: [],
    ignored: [],
    deleteColumn: null,
    titleColumn: null,
    kindColumn: null,
    kinds: {},
    targetType: null,
    ends: [],
    owns: [],
  };
  tables.set(junction, link);
  return link;
}

function ownsRows(
  junction: EntityMetadata,
  columns: Column[],
  property: string,
  ownerMatch: Record<string, string>,
): OwnershipConfig {
  return {
    ...tableName(junction),
    property,
    ownerColumns: referencedNames(columns),
    ownerMatch,
    ownedColumns: columnNames(columns),
    ownedMatch: {},
    heldByOwned: true,
  };
}
