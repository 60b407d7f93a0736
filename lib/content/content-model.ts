import type { DataSource, EntityManager, EntityMetadata } from 'typeorm';
import { checkRecordCount } from '../errors/check-size.js';
import { shown } from '../errors/shown.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import type { ContentTarget } from './content-options.js';
import { nameOf } from './declarations.js';
import { decodeKey, encodeKey, entityKey, holdsDate, joinKey } from './record-key.js';
import { exactRef, isExactRef, isRef, type RecordLike, type RecordRef, type Subject } from './record-ref.js';
import { type Column, rootOf } from './table-config.js';

/** A table that the database has a log of. */
export interface ContentTable {
  readonly id: number;
  readonly type: string;
  readonly subtypes: readonly string[];
  /** The application's table. */
  readonly schemaName: string;
  readonly tableName: string;
  /** Whether its name alone, with no schema, led to it at boot. */
  readonly isOnPath: boolean;
  /** False once its capture has ended. */
  readonly active: boolean;
  /** Its name in the live schema and in those of releases. */
  readonly copyName: string;
  readonly isLink: boolean;
  readonly staged: boolean;
  /** The links of an unversioned entity, which the live site may write. */
  readonly isOpenLink: boolean;
  readonly keyColumns: readonly string[];
  /** Whether an id may be equal to a key in the log though it is spelt otherwise. */
  readonly hasKeySpellings: boolean;
  /** Whether its key columns have the same types outside the draft. */
  readonly hasPlainKey: boolean;
  /** The columns by which its locator finds records in the past. */
  readonly locatedColumns: readonly string[];
  readonly unstaged: readonly string[];
  /** The columns that a row-level security policy may use. */
  readonly policyColumns: readonly string[];
  /** The ids of the other tables that own its rows, at any level. */
  readonly ownerTables: readonly number[];
  readonly ignored: readonly string[];
  readonly excluded: readonly string[];
  readonly deleteColumn: string | null;
  readonly titleColumn: string | null;
  /** Whether its title is that of a record which it owns. */
  readonly hasOwnedTitle: boolean;
  readonly hasLocale: boolean;
  /** The properties marked as owning, each with the discriminator value that it is limited to. */
  readonly ownedProperties: readonly { property: string; kind: string | undefined; single: boolean }[];
  /** The lists that it owns and that have an order. */
  readonly listOrders: readonly ListOrder[];
  /** Its columns that are the order of a list. */
  readonly orderColumns: readonly string[];
  /** Undefined once the entity has left the code. Its history stays readable. */
  readonly metadata: EntityMetadata | undefined;
}

/** How the list in an owner's property is sorted. */
export interface ListOrder {
  readonly property: string;
  /** The order column, by the id of each table that the list's records may be in. */
  readonly columns: ReadonlyMap<number, string>;
}

/** A record as the log knows it. */
export interface RecordKey {
  readonly table: ContentTable;
  readonly key: string;
}

/** A subject as the database's functions return it. */
export interface StoredSubject {
  table: number | null;
  key: string;
  type: string;
  title: string | null;
}

/** The transaction in which to look. */
interface Within {
  manager?: EntityManager;
}

/** For each key, those in the log that are equal to it, the best first. A time may stand for its whole millisecond. */
export type FindEqualKeys = (
  wanted: { table: number; key: string; byMillisecond: boolean }[],
  options?: Within,
) => Promise<string[][]>;

/** Translates between the application's entities and the log's tables and keys. */
export class ContentModel {
  /** They are replaced when the running application migrates, so keep no copy. */
  tables: readonly ContentTable[] = [];
  /** The versioned entities that have no history yet, because a migration has still to run. */
  awaited: readonly EntityMetadata[] = [];
  private byId = new Map<number, ContentTable>();
  /** Not by metadata, which TypeORM builds anew if the data source is initialized again. */
  private byPath = new Map<string | undefined, ContentTable>();
  private readonly seen = new WeakMap<object, { metadata: EntityMetadata; key?: string }>();

  constructor(
    private readonly dataSource: DataSource,
    /** The versioned entities, and their junctions. */
    readonly entities: readonly EntityMetadata[],
    private readonly findEqualKeys: FindEqualKeys,
  ) {}

  setTables(tables: readonly ContentTable[]): void {
    this.tables = tables;
    this.byId = new Map(tables.map((table) => [table.id, table]));
    this.byPath = new Map(tables.map((table) => [table.metadata?.tablePath, table]));
    this.awaited = this.entities.filter(({ tablePath }) => !this.byPath.get(tablePath)?.active);
  }

  /** Fails for an entity that is awaited, which must not pass for one that is not versioned. */
  tableFor(metadata: EntityMetadata): ContentTable | undefined {
    if (isAmong(this.awaited, metadata)) throw notInstalled(metadata);
    return this.byPath.get(metadata.tablePath);
  }

  table(id: number): ContentTable | undefined {
    return this.byId.get(id);
  }

  /** The table of an entity, or undefined if it is not versioned. */
  find(entity: ContentTarget): ContentTable | undefined {
    if (this.dataSource.hasMetadata(entity)) {
      const table = this.tableFor(rootOf(this.dataSource.getMetadata(entity)));
      if (table) return table;
    }
    return this.tables.findLast(
      (t) => !t.metadata && (t.type === entity || t.subtypes.some((type) => type === entity)),
    );
  }

  tableOf(entity: ContentTarget): ContentTable {
    const table = entity ? this.find(entity) : undefined;
    if (table) return table;
    throw notVersioned(entity);
  }

  /** A versioned entity, whether or not it has a table yet. */
  metadataOf(entity: ContentTarget): EntityMetadata {
    const metadata = this.dataSource.hasMetadata(entity) && this.dataSource.getMetadata(entity);
    if (metadata && isAmong(this.entities, metadata)) return metadata;
    throw notVersioned(entity);
  }

  /** The names of an entity and its subclasses. Null unless it shares its table with a parent class. */
  subclassNames(entity: ContentTarget): string[] | null {
    if (!this.dataSource.hasMetadata(entity)) return null;
    const metadata = this.dataSource.getMetadata(entity);
    if (metadata.tableType !== 'entity-child') return null;
    return [metadata, ...metadata.childEntityMetadatas].map(({ name }) => name);
  }

  /** A record's key as the log spells it. */
  async findKey(record: RecordLike, options?: Within): Promise<RecordKey> {
    return (await this.findKeys([record], options))[0];
  }

  /** It asks the database only about tables whose keys have several spellings. */
  async findKeys(records: readonly RecordLike[], options?: Within): Promise<RecordKey[]> {
    checkRecordCount(records);
    const keys = records.map((record) => this.keyOf(record));
    const unsure = keys.flatMap(({ table, key }, index) => {
      const record = records[index];
      if (!table.hasKeySpellings || isExactRef(record)) return [];
      return { index, table: table.id, key, byMillisecond: this.isNamedByDate(record, table) };
    });
    if (unsure.length === 0) return keys;

    const found = await this.findEqualKeys(unsure, options);
    for (const [place, { index, key, byMillisecond }] of unsure.entries()) {
      const { table } = keys[index];
      const [best = key, ...others] = found[place];
      // A ref means its very time, if a record has that. An entity's date was cut short when it was loaded.
      const isMeant = isRef(records[index]) && best === key;
      if (byMillisecond && others.length > 0 && !isMeant) throw ambiguousTime(table, key);
      keys[index] = { table, key: best };
    }
    return keys;
  }

  /** A record's key as it is given. */
  keyOf(record: RecordLike): RecordKey {
    if (typeof record !== 'object' || record === null) {
      throw new SnapshotsError(
        'NO_RECORD',
        `Expected an entity or ref(Entity, id), but got ${shown(record)}.`,
      );
    }
    if (record instanceof Promise) {
      throw new SnapshotsError('INVALID_ARGUMENT', 'Expected a record, but got a promise. Await it first.');
    }
    if (isRef(record)) return this.keyOfId(this.tableOf(record.entity), record.id);
    const seen = this.seen.get(record);
    if (!seen && (record.constructor === Object || Array.isArray(record) || !record.constructor)) {
      throw new SnapshotsError(
        'NOT_VERSIONED',
        'A plain object does not say which entity it is. Pass ref(Entity, id).',
      );
    }
    const table = this.tableOf(seen?.metadata.target ?? record.constructor);
    const key = entityKey(this.dataSource, table.metadata!, record) ?? seen?.key;
    if (key !== undefined) return { table, key };
    throw new SnapshotsError(
      'NOT_SAVED',
      `This ${table.type} has no id. Save it first, or pass ref(${table.type}, id).`,
    );
  }

  /** Notes which entity a plain object is and, before `remove` clears it, its id. */
  remember(entity: object, metadata: EntityMetadata, withKey: boolean): void {
    if (!isAmong(this.entities, metadata)) return;
    this.seen.set(entity, {
      metadata,
      key: withKey ? entityKey(this.dataSource, metadata, entity) : undefined,
    });
  }

  subject({ table, key, type, title }: StoredSubject): Subject {
    const metadata =
      table === null
        ? this.dataSource.entityMetadatas.find((candidate) => candidate.name === type)
        : this.byId.get(table)?.metadata;
    return { type, id: metadata ? decodeKey(this.dataSource, metadata, key) : key, title: title ?? null };
  }

  /** A ref that leads back to a key of the log. */
  refTo(tableId: number, key: string): RecordRef {
    const table = this.table(tableId);
    const type = table?.type ?? `Table ${tableId}`;
    const { id } = this.subject({ table: tableId, key, type, title: null });
    return exactRef(table?.metadata?.target ?? type, id);
  }

  private isNamedByDate(record: RecordLike, { metadata }: ContentTable): boolean {
    if (isRef(record)) return holdsDate(record.id);
    return metadata!.primaryColumns.some((column) => holdsDate(column.getEntityValue(record)));
  }

  private keyOfId(table: ContentTable, id: unknown): RecordKey {
    const { metadata } = table;
    if (!metadata)
      return {
        table,
        key: typeof id === 'object' && id ? joinKey(Object.values(id).map(String)) : String(id),
      };
    const key = encodeKey(this.dataSource, metadata, id);
    if (key !== undefined) return { table, key };
    const properties = metadata.primaryColumns.map((column) => column.propertyPath).join(', ');
    throw new SnapshotsError(
      'NOT_SAVED',
      `The id of this ${table.type} is missing or incomplete. Give its ${properties}.`,
    );
  }
}

/** The columns that a rollback may be limited to. */
export function restorableColumns(table: ContentTable): Column[] {
  const metadata = table.metadata!;
  const all = [metadata, ...metadata.childEntityMetadatas].flatMap(({ columns }) => columns);
  return all.filter(
    ({ databaseName: name, isPrimary, isDiscriminator, isVirtualProperty, generatedType }) =>
      !(isPrimary || isDiscriminator || isVirtualProperty || generatedType) &&
      ![...table.excluded, ...table.ignored, table.deleteColumn].includes(name),
  );
}

function isAmong(entities: readonly EntityMetadata[], { tablePath }: EntityMetadata): boolean {
  return entities.some((entity) => entity.tablePath === tablePath);
}

export function notInstalled({ name }: EntityMetadata): SnapshotsError {
  return new SnapshotsError(
    'SCHEMA_DRIFT',
    `${name} is versioned, but the database is not ready for it. Run your migrations or synchronize(). ` +
      `If those have failed, or with install: 'verify', run "nestjs-snapshots install".`,
  );
}

function notVersioned(entity: ContentTarget): SnapshotsError {
  return new SnapshotsError(
    'NOT_VERSIONED',
    `${nameOf(entity)} is not versioned. Add @Versioned() to it, or list it in the content option, and make ` +
      'sure that it is an entity of the data source.',
  );
}

function ambiguousTime({ type }: ContentTable, key: string): SnapshotsError {
  return new SnapshotsError(
    'INVALID_ARGUMENT',
    `Several records of ${type} have a key in the millisecond of ${key}, and a Date cannot tell them apart. ` +
      `Pass ref(${type}, id) with the time as text, with its microseconds.`,
  );
}
