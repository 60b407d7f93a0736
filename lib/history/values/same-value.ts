import { isDeepStrictEqual } from 'node:util';
import { BOUNDS } from './budget.js';
import { isBranch } from './json-value.js';

/** Whether the application reads two values as the same. It is false where that cannot be told. */
export function isSameValue(from: unknown, to: unknown, depth = 0): boolean {
  if (!isBranch(from) || !isBranch(to) || ArrayBuffer.isView(from)) return isDeepStrictEqual(from, to);
  const keys = Object.keys(from);
  // Such as a Map, or a class with private fields.
  const isOpaque = keys.length === 0 && from.constructor !== Object && !Array.isArray(from);
  if (isOpaque || depth > BOUNDS.depth || Object.getPrototypeOf(from) !== Object.getPrototypeOf(to))
    return false;
  if (keys.length !== Object.keys(to).length) return false;
  return keys.every((key) => Object.hasOwn(to, key) && isSameValue(from[key], to[key], depth + 1));
}
