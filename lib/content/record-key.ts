import type { DataSource, EntityMetadata, ObjectLiteral } from 'typeorm';
import { checkLength, FIXED_LIMITS } from '../errors/check-size.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import type { RecordId } from './record-ref.js';
import type { Column } from './table-config.js';
import { decodeTime, encodeTime, isStoredTime, isTimestampType } from './time-key.js';

const NUMBERS = ['integer', 'smallint', 'int', 'int2', 'int4'];
const INTEGERS = [...NUMBERS, 'bigint', 'int8'];

/** The log's key is the text of the key column, or a JSON array of the texts of several. */
export function joinKey(parts: string[]): string {
  return parts.length === 1 ? parts[0] : `[${parts.map((part) => JSON.stringify(part)).join(', ')}]`;
}

/** The key of an entity, or undefined if a part of it is missing. */
export function entityKey(
  dataSource: DataSource,
  metadata: EntityMetadata,
  entity: ObjectLiteral,
): string | undefined {
  const columns = metadata.primaryColumns;
  const values = columns.map((column): unknown => column.getEntityValue(entity));
  if (values.some((value) => value === undefined || value === null)) return undefined;
  return joinKey(columns.map((column, index) => encodePart(dataSource, column, values[index])));
}

/** The key for an id, or undefined if a part of it is missing. */
export function encodeKey(dataSource: DataSource, metadata: EntityMetadata, id: unknown): string | undefined {
  const [column, ...more] = metadata.primaryColumns;
  // An object without the key's property is the value itself, as a transformer takes it.
  if (isObject(id) && (more.length > 0 || column.propertyPath.split('.')[0] in id || column.relationMetadata))
    return entityKey(dataSource, metadata, id);
  return more.length > 0 || id === undefined || id === null ? undefined : encodePart(dataSource, column, id);
}

/** The id that TypeORM would give for a key. */
export function decodeKey(dataSource: DataSource, metadata: EntityMetadata, key: string): RecordId {
  const columns = metadata.primaryColumns;
  if (columns.length === 1) return decodePart(dataSource, columns[0], key) as RecordId;
  if (!key.startsWith('[')) return key;
  const parts = JSON.parse(key) as string[];
  const id: ObjectLiteral = {};
  columns.forEach((column, index) => {
    const path = column.propertyPath.split('.');
    const holder = path.slice(0, -1).reduce((object, name) => (object[name] ??= {}) as ObjectLiteral, id);
    holder[path.at(-1)!] = decodePart(dataSource, column, parts[index]);
  });
  return id;
}

/** Whether an id is a `Date`, or has one among its parts. */
export function holdsDate(id: unknown): boolean {
  return id instanceof Date || (isObject(id) && Object.values(id).some((part) => part instanceof Date));
}

function isObject(value: unknown): value is ObjectLiteral {
  return typeof value === 'object' && value !== null && !(value instanceof Date) && !Buffer.isBuffer(value);
}

function encodePart(dataSource: DataSource, column: Column, given: unknown): string {
  checkLength('The id', given, FIXED_LIMITS.idLength);
  const type = dataSource.driver.normalizeType(column);
  if (isTimestampType(type) && isStoredTime(given, type)) return given;
  const value: unknown = dataSource.driver.preparePersistentValue(given, column);
  if (value instanceof Date && !Number.isNaN(value.getTime())) return encodeTime(value, type, given);
  if (Buffer.isBuffer(value)) return `\\x${value.toString('hex')}`;
  const text = String(value);
  if (
    typeof value === 'object' ||
    text.includes('\0') ||
    (INTEGERS.includes(type) && !/^-?\d{1,1000}$/.test(text))
  ) {
    throw new SnapshotsError(
      'INVALID_ARGUMENT',
      `The id ${JSON.stringify(text.slice(0, 80))} is not a valid ${column.entityMetadata.name}.${column.propertyPath}, which is of type ${type}.`,
    );
  }
  if (INTEGERS.includes(type)) return BigInt(text).toString();
  if (type === 'numeric' && column.scale && /^-?\d+(\.\d+)?$/.test(text)) {
    const [whole, fraction = ''] = text.split('.');
    return `${whole}.${fraction.replace(/(?<!0)0+$/, '').padEnd(column.scale, '0')}`;
  }
  if (type === 'character') return text.trimEnd();
  return type === 'uuid' ? canonicalUuid(text) : text;
}

/** PostgreSQL also reads a UUID in braces, and with a hyphen after any group of four digits or none. */
function canonicalUuid(text: string): string {
  const bare = text.toLowerCase().replace(/^\{(.*)\}$/, '$1');
  if (!/^(?:[\da-f]{4}-?){7}[\da-f]{4}$/.test(bare)) return text.toLowerCase();
  return bare.replaceAll('-', '').replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}

function decodePart(dataSource: DataSource, column: Column, text: string): unknown {
  const type = dataSource.driver.normalizeType(column);
  let value: unknown = text;
  if (NUMBERS.includes(type) && /^-?\d+$/.test(text)) value = Number(text);
  else if (type === 'boolean') value = text === 'true';
  else if (type === 'bytea') value = Buffer.from(text.slice(2), 'hex');
  else if (isTimestampType(type)) value = decodeTime(text, type);
  // A time that no Date can hold, such as one with microseconds, stays text.
  if (value === undefined) return text;
  return dataSource.driver.prepareHydratedValue(value, column);
}
