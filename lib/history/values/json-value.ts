export type Branch = Record<string, unknown>;

/** Where editors and applications keep an item's id. The first that an item has counts. */
const ID_KEYS = ['id', '_id', 'uuid', 'uid', '_uid', '_key', 'key'];
const TYPE_KEYS = ['type', '_type', 'blockType'];

/** An object or an array. A column's transformer may have put dates in it, and each is one value. */
export function isBranch(value: unknown): value is Branch {
  return typeof value === 'object' && value !== null && !(value instanceof Date);
}

export function shapeOf(value: unknown): 'array' | 'object' | 'leaf' {
  if (!isBranch(value)) return 'leaf';
  return Array.isArray(value) ? 'array' : 'object';
}

export function ownValue(branch: Branch, key: string): unknown {
  return Object.hasOwn(branch, key) ? branch[key] : undefined;
}

/** The id of an array's item. Tiptap and ProseMirror keep it in `attrs`. */
export function idOf(item: unknown): string | undefined {
  if (!isBranch(item)) return undefined;
  return labelOf(item, ID_KEYS) ?? labelOf(item.attrs, ID_KEYS);
}

/** What kind of block an item says that it is. */
export function typeOf(item: unknown): string | undefined {
  return labelOf(item, TYPE_KEYS);
}

function labelOf(item: unknown, keys: string[]): string | undefined {
  if (!isBranch(item)) return undefined;
  for (const key of keys) {
    const value = item[key];
    const isLabel = typeof value === 'number' || (typeof value === 'string' && value !== '');
    if (isLabel) return `${key} ${value}`;
  }
  return undefined;
}
