import type { Pair } from '../fewest-moves.js';
import { type ArrayItem, mayBeSame, type Sides } from './array-item.js';
import { ALIKE, type Likeness } from './likeness.js';

/** Each old item is compared with each new one. Past this many comparisons, edits are looked for only in place. */
const MAX_COMPARISONS = 10_000;

/** Pairs the items that were edited but are still much alike, wherever they are. The most alike go first. */
export function pairAlikeItems(sides: Sides, likeness: Likeness): Pair[] {
  // Which of several equal items was edited is told by its place.
  const isUnique = ({ isRepeated }: ArrayItem): boolean => !isRepeated;
  const [from, to] = [sides.from.filter(isUnique), sides.to.filter(isUnique)];
  if (from.length * to.length > MAX_COMPARISONS) return [];

  const candidates = from.flatMap((one) =>
    to
      .filter((other) => mayBeSame(one, other))
      .map((other) => ({ from: one.index, to: other.index, likeness: likeness.of(one, other) }))
      .filter((candidate) => candidate.likeness > ALIKE),
  );
  candidates.sort((one, other) => other.likeness - one.likeness || distanceOf(one) - distanceOf(other));

  const pairs: Pair[] = [];
  const taken = { from: new Set<number>(), to: new Set<number>() };
  for (const candidate of candidates) {
    if (taken.from.has(candidate.from) || taken.to.has(candidate.to)) continue;
    taken.from.add(candidate.from);
    taken.to.add(candidate.to);
    pairs.push({ from: candidate.from, to: candidate.to });
  }
  return pairs;
}

function distanceOf({ from, to }: Pair): number {
  return Math.abs(from - to);
}
