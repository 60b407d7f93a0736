import { SnapshotsError } from '../errors/snapshots.error.js';

const MAX_OBJECTS = 1_000_000;
const CYCLE_SAFE = Symbol.for('nestjs-snapshots:cycle-safe');

/**
 * A copy of entities that `JSON.stringify` accepts. A record shared by two parents appears under both. It
 * appears in full where it is nearest to the top; further down it keeps its own fields, and loses the
 * relations that lead back. Following every path instead would grow factorially on a two-sided many-to-many.
 */
export function toPlain(value: unknown): unknown {
  const nearest = depthsFrom(value);
  const above = new Set<object>();
  let objects = 0;

  const copy = (item: unknown, depth: number): unknown => {
    if (typeof item === 'bigint') return item.toString();
    if (!isWalkable(item)) return item;
    if (++objects > MAX_OBJECTS) {
      throw new SnapshotsError(
        'LIMIT_EXCEEDED',
        `Written out as a tree, this graph has more than ${MAX_OBJECTS} objects. Serialise a smaller part of it.`,
      );
    }
    const [isAbove, isRepeat] = [above.has(item), depth > nearest.get(item)!];
    above.add(item);
    const fields: [string, unknown][] = [];
    for (const [name, field] of Object.entries(item)) {
      if (isRepeat && leadsBack(field, above)) continue;
      const isList = Array.isArray(field) && !Array.isArray(item);
      fields.push([name, isList ? field.map((entry) => copy(entry, depth + 1)) : copy(field, depth + 1)]);
    }
    if (!isAbove) above.delete(item);
    return Array.isArray(item) ? fields.map(([, field]) => field) : Object.fromEntries(fields);
  };
  return copy(value, 0);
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

/** The objects one level down. The array of a to-many relation is no level of its own. */
function below(item: object): object[] {
  return (Array.isArray(item) ? item : Object.values(item).flat()).filter(isWalkable);
}

function depthsFrom(top: unknown): Map<object, number> {
  const depths = new Map<object, number>(isWalkable(top) ? [[top, 0]] : []);
  for (const [item, depth] of depths) {
    for (const next of below(item)) if (!depths.has(next)) depths.set(next, depth + 1);
  }
  return depths;
}

/** Whether a field is part of a cycle, as against an embedded, a JSON value or a relation that ends. */
function leadsBack(field: unknown, above: Set<object>): boolean {
  const reached = new Set(isWalkable(field) ? [field] : []);
  for (const item of reached) {
    if (above.has(item)) return true;
    for (const next of below(item)) reached.add(next);
  }
  return false;
}
