import { SnapshotsError } from '../errors/snapshots.error.js';

const MAX_OBJECTS = 1_000_000;
const CYCLE_SAFE = Symbol.for('nestjs-snapshots:cycle-safe');

/**
 * A copy of entities that `JSON.stringify` accepts. A record shared by two parents appears under both.
 * One that is met again below itself appears with its own fields, and without the relations that lead back.
 */
export function toPlain(value: unknown): unknown {
  const above = new Set<object>();
  let objects = 0;

  const copy = (item: unknown, fieldsOnly: boolean): unknown => {
    if (typeof item === 'bigint') return item.toString();
    if (!isWalkable(item)) return item;
    if (++objects > MAX_OBJECTS) {
      throw new SnapshotsError(
        'LIMIT_EXCEEDED',
        `Written out as a tree, this graph has more than ${MAX_OBJECTS} objects. Serialise a smaller part of it.`,
      );
    }
    const repeated = above.has(item);
    above.add(item);
    const keeps = (field: unknown): boolean =>
      !(repeated || fieldsOnly) || !leadsBack(field, above, new Set());
    const result = Array.isArray(item)
      ? item.filter(keeps).map((entry) => copy(entry, fieldsOnly))
      : Object.fromEntries(
          Object.entries(item)
            .filter(([, field]) => keeps(field))
            .map(([name, field]) => [name, copy(field, repeated || fieldsOnly)]),
        );
    if (!repeated) above.delete(item);
    return result;
  };
  return copy(value, false);
}

/** Makes `JSON.stringify` go through `toPlain` for this object, unless its class has its own `toJSON`. */
export function serialiseSafely(target: object): void {
  if ('toJSON' in target) return;
  Object.defineProperty(target, 'toJSON', { value: safeToJson, configurable: true, writable: true });
}

function safeToJson(this: object): unknown {
  return toPlain(this);
}
Object.defineProperty(safeToJson, CYCLE_SAFE, { value: true });

function isWalkable(value: unknown): value is object {
  if (typeof value !== 'object' || value === null) return false;
  const { toJSON } = value as { toJSON?: unknown };
  return typeof toJSON !== 'function' || CYCLE_SAFE in toJSON;
}

/** Whether a field is part of a cycle, as against an embedded, a JSON value or a relation that ends. */
function leadsBack(value: unknown, above: Set<object>, visited: Set<object>): boolean {
  if (!isWalkable(value) || visited.has(value)) return false;
  if (above.has(value)) return true;
  visited.add(value);
  return Object.values(value).some((field) => leadsBack(field, above, visited));
}
