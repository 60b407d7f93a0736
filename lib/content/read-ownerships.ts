import type { DataSource, EntityMetadata } from 'typeorm';
import type { PolymorphicOptions } from './content-options.js';
import { type Declaration, nameOf } from './declarations.js';
import { addClosureTable, addJunction, type MarkedRelations } from './read-links.js';
import {
  columnNames,
  type OwnershipConfig,
  referencedNames,
  refuseModel,
  type Relation,
  rootOf,
  type TableConfig,
  tableName,
  type Tables,
} from './table-config.js';

/** Fills in what each table owns, and adds the junction tables. */
export function readOwnerships(
  dataSource: DataSource,
  declarations: Map<EntityMetadata, Declaration>,
  tables: Tables,
): void {
  const owned: MarkedRelations = new Map();
  for (const [metadata, { owns }] of declarations) {
    const inherited =
      metadata.tableType === 'entity-child' ? declarations.get(metadata.parentEntityMetadata)!.owns : [];
    for (const declared of new Set(owns.filter((entry) => !inherited.includes(entry)))) {
      const property = typeof declared === 'string' ? declared : declared.property;
      const subject = `${metadata.name}.${property} is marked @Owns()`;
      const table = versioned(subject, metadata, tables);
      if (typeof declared !== 'string') {
        table.owns.push(...polymorphic(dataSource, subject, metadata, declared, tables));
        continue;
      }
      const relation = metadata.findRelationWithPropertyPath(property);
      if (!relation) {
        refuseModel(
          `${subject}, but it is not a relation. Put @Owns() on a relation, or give it a target and an idColumn.`,
        );
      }
      versioned(subject, relation.inverseEntityMetadata, tables);
      // The subclasses in one table share their relation's metadata, and each adds its own rows.
      if (relation.isManyToMany)
        owned.set(relation, [...(owned.get(relation) ?? []), ...matchesOf(metadata)]);
      else table.owns.push(...matchesOf(metadata).map((match) => byForeignKey(relation, match)));
    }
  }
  const linked = readLinked(declarations);
  for (const metadata of dataSource.entityMetadatas) {
    for (const relation of metadata.manyToManyRelations.filter((r) => r.isOwning))
      addJunction(relation, { owned, linked }, tables);
    if (metadata.closureJunctionTable) addClosureTable(metadata, tables);
  }
  for (const table of tables.values()) {
    table.owns = [...new Set(table.owns.map((o) => JSON.stringify(o)))]
      .sort()
      .map((o) => JSON.parse(o) as OwnershipConfig);
  }
}

/** The many-to-many relations that a `links` option names. */
function readLinked(declarations: Map<EntityMetadata, Declaration>): MarkedRelations {
  const linked: MarkedRelations = new Map();
  for (const [metadata, { versioned }] of declarations) {
    const inherited =
      metadata.tableType === 'entity-child'
        ? declarations.get(metadata.parentEntityMetadata)!.versioned?.links
        : [];
    for (const property of versioned?.links?.filter((name) => !inherited?.includes(name)) ?? []) {
      const relation = metadata.findRelationWithPropertyPath(property);
      if (!relation?.isManyToMany) {
        const known = metadata.manyToManyRelations.map(({ propertyPath }) => propertyPath).join(', ');
        refuseModel(
          `The links option of ${metadata.name} names "${property}", which is not one of its many-to-many ` +
            `relations. ${known ? `Use one of: ${known}.` : 'It has none, so take the option away.'}`,
        );
      }
      linked.set(relation, [...(linked.get(relation) ?? []), ...matchesOf(metadata)]);
    }
  }
  return linked;
}

function versioned(subject: string, metadata: EntityMetadata, tables: Tables): TableConfig {
  const { name } = rootOf(metadata);
  return (
    tables.get(rootOf(metadata)) ??
    refuseModel(`${subject}, but ${name} is not @Versioned(). Add @Versioned() to ${name}.`)
  );
}

/** In a shared table, a subclass's relation holds only for its own rows and those of its subclasses. */
function matchesOf(metadata: EntityMetadata): Record<string, string>[] {
  if (rootOf(metadata) === metadata) return [{}];
  const column = rootOf(metadata).discriminatorColumn!.databaseName;
  return [metadata, ...metadata.childEntityMetadatas].map((kind) => ({
    [column]: String(kind.discriminatorValue),
  }));
}

function byForeignKey(relation: Relation, ownerMatch: Record<string, string>): OwnershipConfig {
  const heldByOwned = !relation.isWithJoinColumn;
  const columns = (heldByOwned ? relation.inverseRelation : relation)?.joinColumns ?? [];
  if (columns.length === 0) {
    refuseModel(
      `${relation.entityMetadata.name}.${relation.propertyPath} is marked @Owns(), but neither side has a ` +
        'foreign key. Add @JoinColumn() to one side, and name the inverse side.',
    );
  }
  return {
    ...tableName(relation.inverseEntityMetadata),
    property: relation.propertyPath,
    ownerColumns: heldByOwned ? referencedNames(columns) : columnNames(columns),
    ownerMatch,
    ownedColumns: heldByOwned ? columnNames(columns) : referencedNames(columns),
    ownedMatch: {},
    heldByOwned,
  };
}

function polymorphic(
  dataSource: DataSource,
  subject: string,
  owner: EntityMetadata,
  options: PolymorphicOptions & { property: string },
  tables: Tables,
): OwnershipConfig[] {
  const heldByOwned = options.heldBy !== 'owner';
  const targets = [options.target()].flat();
  const { typeColumn } = options;
  if (typeColumn === undefined && options.typeValue)
    refuseModel(`${subject} with a typeValue but no typeColumn. Name the column that holds the type.`);
  if (typeColumn === undefined && !heldByOwned && targets.length > 1)
    refuseModel(
      `${subject} with several targets, and its id alone does not say which is meant. Add a typeColumn.`,
    );
  return targets.flatMap((target) => {
    if (!target || !dataSource.hasMetadata(target))
      refuseModel(`${subject}, but ${nameOf(target)} is not an entity. Add it to "entities".`);
    const owned = dataSource.getMetadata(target);
    versioned(subject, owned, tables);
    const [holder, named] = heldByOwned ? [owned, owner] : [owner, owned];
    const column = (property: string): string =>
      holder.findColumnWithPropertyPath(property)?.databaseName ??
      refuseModel(
        `${subject}, but ${holder.name} has no column "${property}". Correct typeColumn and idColumn.`,
      );
    if (named.primaryColumns.length !== 1) {
      refuseModel(
        `${subject}, but one id column cannot hold the composite key of ${named.name}. Use a relation.`,
      );
    }
    const typeValue = options.typeValue?.(named.name) ?? named.name;
    const type = typeColumn === undefined ? {} : { [column(typeColumn)]: typeValue };
    const [id, key] = [[column(options.idColumn)], columnNames(named.primaryColumns)];
    return matchesOf(owner).map((match) => ({
      ...tableName(owned),
      property: options.property,
      ownerColumns: heldByOwned ? key : id,
      ownerMatch: heldByOwned ? match : { ...match, ...type },
      ownedColumns: heldByOwned ? id : key,
      ownedMatch: heldByOwned ? type : {},
      heldByOwned,
    }));
  });
}
