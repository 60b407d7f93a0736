import { fewestMoves, type Pair } from '../fewest-moves.js';
import { type ArrayItem, readItems, type Sides, unpaired } from './array-item.js';
import type { Budget } from './budget.js';
import type { Fingerprints } from './fingerprints.js';
import { Likeness } from './likeness.js';
import { pairAlikeItems } from './pair-alike-items.js';
import { pairInPlace } from './pair-in-place.js';
import { pairSameItems } from './pair-same-items.js';

/** Which old item each new item is. The items in neither list were removed or added. */
export interface Alignment {
  /** In their order, which is the same in both arrays. */
  staying: Pair[];
  moved: Pair[];
}

/** Finds the items of one array in the other: by id, by equal content, by likeness, and last by place. */
export function alignArrays(
  from: unknown[],
  to: unknown[],
  fingerprints: Fingerprints,
  budget: Budget,
): Alignment {
  const sides = readItems(from, to, fingerprints);
  const likeness = new Likeness(sides, budget);
  const same = pairSameItems(sides, budget);
  const canMove = from.length > 1 || to.length > 1;
  const alike = canMove ? pairAlikeItems(unpaired(sides, same), likeness) : [];
  const pairs = [...same, ...alike].sort((one, other) => one.to - other.to);

  const isUntouched = (pair: Pair): boolean =>
    sides.from[pair.from].fingerprint === sides.to[pair.to].fingerprint;
  const moves = fewestMoves(pairs, isUntouched);
  const moved = [...moves];
  const inOrder = pairs.filter((pair) => !moves.has(pair));

  const staying = stretchesOf(unpaired(sides, moved), inOrder).flatMap(({ items, repeats, end }) => {
    const mayHaveEdits = items.from.length > repeats.length && items.to.length > repeats.length;
    const paired = mayHaveEdits ? pairInPlace(items, likeness, budget) : repeats;
    return end ? [...paired, end] : paired;
  });
  return { staying, moved };
}

/** What lies between two items whose pairing is certain. */
interface Stretch {
  items: Sides;
  /** The pairs of repeated items in it. Another choice among those may leave fewer changes. */
  repeats: Pair[];
  /** The certain pair that follows. The last stretch has none. */
  end: Pair | undefined;
}

function stretchesOf({ from, to }: Sides, inOrder: Pair[]): Stretch[] {
  const repeated = new Set(from.filter(({ isRepeated }) => isRepeated).map(({ index }) => index));
  const groups: Omit<Stretch, 'items'>[] = [{ repeats: [], end: undefined }];
  for (const pair of inOrder) {
    const group = groups.at(-1)!;
    if (repeated.has(pair.from)) {
      group.repeats.push(pair);
      continue;
    }
    group.end = pair;
    groups.push({ repeats: [], end: undefined });
  }

  const ends = groups.flatMap(({ end }) => end ?? []);
  const oldParts = splitAt(from, new Set(ends.map((end) => end.from)));
  const newParts = splitAt(to, new Set(ends.map((end) => end.to)));
  return groups.map((group, place) => ({ ...group, items: { from: oldParts[place], to: newParts[place] } }));
}

function splitAt(items: ArrayItem[], indexes: Set<number>): ArrayItem[][] {
  const parts: ArrayItem[][] = [[]];
  for (const item of items) {
    if (indexes.has(item.index)) parts.push([]);
    else parts.at(-1)!.push(item);
  }
  return parts;
}
