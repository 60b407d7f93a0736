import type { DataSource, EntityMetadata } from 'typeorm';
import type { ContentOptions } from './content-options.js';
import { type Declaration, readDeclarations } from './declarations.js';
import { readOrders } from './read-orders.js';
import { readOwnerships } from './read-ownerships.js';
import { readBookkeeping, readReferences } from './read-references.js';
import { readTitleSource } from './read-title.js';
import {
  type Column,
  columnNames,
  refuseModel,
  rootOf,
  type TableConfig,
  tableName,
} from './table-config.js';

/** The tables to capture, junctions included, read from TypeORM's metadata and checked. */
export function readTables(
  dataSource: DataSource,
  content: readonly ContentOptions[],
): Map<EntityMetadata, TableConfig> {
  const declarations = readDeclarations(dataSource, content);
  const tables = new Map<EntityMetadata, TableConfig>();
  const roots = dataSource.entityMetadatas.filter((m) => rootOf(m) === m && declarations.get(m)!.versioned);
  // Sorted, so that the order of `entities` is no change of the model.
  for (const metadata of roots.sort((a, b) => (a.tablePath < b.tablePath ? -1 : 1))) {
    tables.set(metadata, recordTable(metadata, declarations));
  }
  readOwnerships(dataSource, declarations, tables);
  for (const root of roots) {
    const table = tables.get(root)!;
    table.references = readReferences(root, tables);
    const title = declarations.get(root)!.versioned!.title;
    if (leadsThroughRelation(root, title, declarations)) {
      table.titleFrom = readTitleSource(table, title, tables);
    }
  }
  checkNothingNeededIsLeftOut(tables);
  readOrders(dataSource, declarations, tables);
  return tables;
}

function recordTable(root: EntityMetadata, declarations: Map<EntityMetadata, Declaration>): TableConfig {
  const family = [...declarations.keys()].filter((metadata) => rootOf(metadata) === root);
  const columns = family
    .flatMap((metadata) => metadata.columns)
    .filter((column) => !column.isVirtualProperty);
  const options = family.flatMap((metadata) => declarations.get(metadata)!.versioned ?? []);
  const named = (option: string, properties: (string | undefined)[]): string[] =>
    properties.flatMap((property) =>
      property === undefined ? [] : columnsOf(root, columns, option, property),
    );
  const distinct = (names: string[]): string[] => [...new Set(names)].sort();

  const listed = (option: 'exclude' | 'ignore' | 'unstaged'): string[] =>
    distinct(
      named(
        option,
        options.flatMap((o) => o[option] ?? []),
      ),
    );
  const [excluded, unstaged] = [listed('exclude'), listed('unstaged')];
  const both = unstaged.find((name) => excluded.includes(name));
  if (both !== undefined) {
    refuseModel(
      `${root.name}.${both} is in both exclude and unstaged, but an excluded column is null on live. Take it out of one.`,
    );
  }
  const bookkeeping = readBookkeeping(root, [...excluded, ...unstaged]);
  const automatic = [
    ...columnNames(columns.filter((column) => column.isUpdateDate || column.isVersion)),
    ...Object.values(bookkeeping).filter((name) => name !== undefined),
  ];
  const versions = columnNames(columns.filter(({ isVersion }) => isVersion)).filter(
    (name) => !excluded.includes(name),
  );
  const likelyTitles = ['title', 'name'].flatMap((name) =>
    columnNames(columns.filter((column) => column.propertyPath === name && column.isSelect)),
  );
  const { title, deleteColumn, locale, staged = true, stageDeletes } = declarations.get(root)!.versioned!;
  const givenTitles = options.map((o) => o.title);
  const titles = leadsThroughRelation(root, title, declarations)
    ? []
    : [...named('title', givenTitles), ...likelyTitles];
  const subclasses = family.filter((metadata) => metadata !== root);
  return {
    ...tableName(root),
    type: root.name,
    isLink: false,
    staged,
    keyColumns: columnNames(root.primaryColumns),
    excluded,
    ignored: distinct([...listed('ignore'), ...unstaged, ...automatic]),
    // A write from live counts the version up, and optimistic locking needs live to show that.
    unstaged: unstaged.length > 0 ? distinct([...unstaged, ...versions]) : undefined,
    stageDeletes: stageDeletes === false ? false : undefined,
    localeColumn: localeColumnOf(root, named('locale', [locale]), [
      ...excluded,
      ...unstaged,
      ...listed('ignore'),
    ]),
    ...bookkeeping,
    versionColumn: columns.find((column) => column.isVersion)?.databaseName,
    updateDateColumn: columns.find((column) => column.isUpdateDate)?.databaseName,
    deleteColumn: deleteColumnOf(root, columns, deleteColumn),
    titleColumn: titles.find((name) => !excluded.includes(name)) ?? null,
    kindColumn: root.discriminatorColumn?.databaseName ?? null,
    kinds: Object.fromEntries(subclasses.map((child) => [String(child.discriminatorValue), child.name])),
    targetType: null,
    ends: [],
    owns: [],
  };
}

/** Whether a title is a path that begins with a relation or an owned property, and is no column of the entity. */
function leadsThroughRelation(
  root: EntityMetadata,
  title: string | undefined,
  declarations: Map<EntityMetadata, Declaration>,
): title is string {
  if (title === undefined || root.columns.some((column) => column.propertyPath === title)) return false;
  const owned = declarations.get(root)!.owns.map((owns) => (typeof owns === 'string' ? owns : owns.property));
  const relations = root.relations.map((relation) => relation.propertyPath);
  return [...owned, ...relations].some((property) => title.startsWith(`${property}.`));
}

/** A rollback deletes by setting the column to the present time, and restores by clearing it. */
function deleteColumnOf(
  root: EntityMetadata,
  columns: Column[],
  property: string | undefined,
): string | null {
  const known = root.deleteDateColumn;
  if (property === undefined) return known?.databaseName ?? null;
  const refuse = (problem: string): never =>
    refuseModel(`The deleteColumn option of ${root.name} names "${property}", ${problem}`);
  const [name] = columnsOf(root, columns, 'deleteColumn', property);
  const column = columns.find(({ databaseName }) => databaseName === name)!;
  if (known && known !== column) {
    refuse(`but TypeORM soft-deletes by ${known.propertyPath}. Take the option away.`);
  }
  const isDate = /^(timestamp|date)/.test(root.connection.driver.normalizeType(column));
  if (!isDate || !column.isNullable || column.isArray) {
    refuse(
      'which is not a nullable date or timestamp. Name a column that is null until the record is deleted.',
    );
  }
  return name;
}

function localeColumnOf(root: EntityMetadata, names: string[], unrecorded: string[]): string | undefined {
  if (new Set(names).size <= 1 && !unrecorded.includes(names[0])) return names[0];
  refuseModel(
    `The locale option of ${root.name} must name one column, which is not in exclude, ignore or unstaged.`,
  );
}

/** A property may be a column, a relation with a foreign key, or a whole embedded. */
function columnsOf(root: EntityMetadata, columns: Column[], option: string, property: string): string[] {
  const found = columns.filter(
    (column) =>
      `${column.propertyPath}.`.startsWith(`${property}.`) ||
      column.relationMetadata?.propertyPath === property,
  );
  if (found.length === 0) {
    const known = [...new Set(columns.map((column) => column.propertyPath))].join(', ');
    refuseModel(
      `The ${option} option of ${root.name} names "${property}", which is not one of its columns. Use one of: ${known}.`,
    );
  }
  return columnNames(found);
}

function checkNothingNeededIsLeftOut(tables: Map<EntityMetadata, TableConfig>): void {
  const ownerships = [...tables.values()].flatMap((table) => table.owns);
  for (const table of tables.values()) {
    const owning = ownerships.filter((o) => o.name === table.name && o.schema === table.schema);
    const needed = [
      ...table.keyColumns,
      table.deleteColumn,
      table.kindColumn,
      ...table.owns.flatMap((o) => [...o.ownerColumns, ...Object.keys(o.ownerMatch)]),
      ...owning.flatMap((o) => [...o.ownedColumns, ...Object.keys(o.ownedMatch)]),
    ];
    const column = [...table.excluded, ...table.ignored].find((name) => needed.includes(name));
    if (column !== undefined) {
      refuseModel(
        `${table.type}.${column} is excluded or ignored, but history needs it to tell records, their owners ` +
          'and their deletion apart. Take it out of exclude and ignore, and out of unstaged.',
      );
    }
  }
}
