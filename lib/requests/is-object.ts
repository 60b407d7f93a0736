/** True for functions and arrays too: for all that can have metadata, or be the key of a WeakMap. */
export function isObject(value: unknown): value is object {
  return Object(value) === value;
}
