import type { EntityMetadata } from 'typeorm';
import {
  columnNames,
  type ReferenceConfig,
  referencedNames,
  refuseModel,
  type Relation,
  rootOf,
  type TableConfig,
  tableName,
  type Tables,
} from './table-config.js';

export const PARENT_AS_A_WORD = /(^parent|_parent|Parent)(?![a-z])/;

/** The relations of a table that publishing and rolling back must keep whole: the required ones, and trees. */
export function readReferences(root: EntityMetadata, tables: Tables): ReferenceConfig[] | undefined {
  const table = tables.get(root)!;
  const relations = [root, ...root.childEntityMetadatas].flatMap((metadata) => metadata.relations);
  const references = new Map<string, ReferenceConfig>();

  for (const relation of relations) {
    if (!relation.isWithJoinColumn) continue;
    const reference = referenceOf(relation, root);
    const target = rootOf(relation.inverseEntityMetadata);
    if (!tables.has(target)) {
      // A foreign key sees to any other target that is not versioned.
      if (!target.deleteDateColumn) continue;
      reference.deleteColumn = target.deleteDateColumn.databaseName;
    }
    if (!reference.isRequired && !reference.tree) continue;

    const unrecorded = reference.columns.find((name) => [...table.excluded, ...table.ignored].includes(name));
    if (unrecorded === undefined) references.set(reference.property, reference);
    else if (reference.tree === 'declared' && root.treeType && root.treeType !== 'adjacency-list') {
      refuseModel(
        `${table.type}.${reference.property} is excluded or ignored, but the tree is kept in step with it. ` +
          'Take it out of exclude and ignore, and out of unstaged.',
      );
    }
  }
  if (references.size === 0) return undefined;
  return [...references.values()].sort((a, b) => (a.property < b.property ? -1 : 1));
}

function referenceOf(relation: Relation, root: EntityMetadata): ReferenceConfig {
  const isUpward = relation.isManyToOne && rootOf(relation.inverseEntityMetadata) === root;
  const isParent = isUpward && (relation.isTreeParent || PARENT_AS_A_WORD.test(relation.propertyName));
  const isTree = isParent || (isUpward && relation.inverseRelation !== undefined);
  return {
    ...tableName(relation.inverseEntityMetadata),
    property: relation.propertyPath,
    columns: columnNames(relation.joinColumns),
    referencedColumns: referencedNames(relation.joinColumns),
    // Readers reach a node from the top, so they lose one whose parent is missing.
    isRequired:
      isParent || !relation.isNullable || relation.joinColumns.every((column) => !column.isNullable),
    tree: !isTree ? null : relation.isTreeParent ? 'declared' : 'plain',
  };
}

type Bookkeeping = Pick<TableConfig, 'pathColumn' | 'leftColumn' | 'rightColumn'>;

/** The columns that TypeORM keeps in step with a tree's parent column. */
export function readBookkeeping(root: EntityMetadata, leftOut: readonly string[]): Bookkeeping {
  const bookkeeping = {
    pathColumn: root.materializedPathColumn?.databaseName,
    leftColumn: root.nestedSetLeftColumn?.databaseName,
    rightColumn: root.nestedSetRightColumn?.databaseName,
  };
  const column = Object.values(bookkeeping).find((name) => name !== undefined && leftOut.includes(name));
  if (column === undefined) return bookkeeping;
  refuseModel(
    `${root.name}.${column} is excluded or unstaged, but each point needs its own value to find a node's ` +
      'descendants. Take it out of that option. It is no content either way.',
  );
}
