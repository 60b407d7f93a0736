import type { Pair } from '../fewest-moves.js';
import type { Fingerprints } from './fingerprints.js';
import { idOf, shapeOf, typeOf } from './json-value.js';

/** An item of a JSON array, with what is needed to find it in the other array. */
export interface ArrayItem {
  index: number;
  value: unknown;
  fingerprint: number;
  shape: ReturnType<typeof shapeOf>;
  id: string | undefined;
  type: string | undefined;
  /** Items with the same token are the same item: its id if that is unique, or else its fingerprint. */
  token: string | number;
  /** Whether either array has its token more than once. */
  isRepeated: boolean;
}

export interface Sides {
  from: ArrayItem[];
  to: ArrayItem[];
}

export function readItems(from: unknown[], to: unknown[], fingerprints: Fingerprints): Sides {
  const read = (value: unknown, index: number): ArrayItem => {
    const fingerprint = fingerprints.of(value);
    const [shape, type] = [shapeOf(value), typeOf(value)];
    // A label may be too long for the key of a set: see fingerprints.ts.
    const label = idOf(value);
    const id = label && String(fingerprints.of(label));
    return { index, value, fingerprint, shape, id, type, token: fingerprint, isRepeated: false };
  };
  const sides = { from: from.map(read), to: to.map(read) };
  const items = [...sides.from, ...sides.to];

  const repeatedIds = repeated(sides, ({ id }) => id);
  for (const item of items) if (item.id !== undefined && !repeatedIds.has(item.id)) item.token = item.id;
  const repeatedTokens = repeated(sides, ({ token }) => token);
  for (const item of items) item.isRepeated = repeatedTokens.has(item.token);
  return sides;
}

/** Whether one item may be an edit of the other. Two ids that differ mean two items. */
export function mayBeSame(one: ArrayItem, other: ArrayItem): boolean {
  const haveOtherIds = one.id !== undefined && other.id !== undefined && one.id !== other.id;
  return one.shape === other.shape && !haveOtherIds;
}

/** The items that are in none of the pairs. */
export function unpaired(sides: Sides, pairs: readonly Pair[]): Sides {
  const on = (side: keyof Sides): ArrayItem[] => {
    const paired = new Set(pairs.map((pair) => pair[side]));
    return sides[side].filter(({ index }) => !paired.has(index));
  };
  return { from: on('from'), to: on('to') };
}

function repeated<Key>(sides: Sides, keyOf: (item: ArrayItem) => Key): Set<Key> {
  const found = new Set<Key>();
  for (const items of [sides.from, sides.to]) {
    const seen = new Set<Key>();
    for (const key of items.map(keyOf)) (seen.has(key) ? found : seen).add(key);
  }
  return found;
}
