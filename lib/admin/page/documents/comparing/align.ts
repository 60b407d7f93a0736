import { diffArrays } from 'diff';
import { BOUNDS, type Budget } from '../bounds.js';

/** The items from `start` up to, and without, `end`. */
export interface Range {
  start: number;
  end: number;
}

/** A stretch that is the same on both sides, or one in which `from` gave way to `to`. */
export interface Stretch {
  isSame: boolean;
  from: Range;
  to: Range;
}

const STEPS_PER_COMPARISON = 2;

/** Divides two lists into stretches. Undefined if that takes too many edits. */
export function align(from: string[], to: string[], budget: Budget): Stretch[] | undefined {
  // What only one side has cannot match. Without it, a rewrite is as quick to align as a small edit.
  const fromShared = indexesOfShared(from, to);
  const toShared = indexesOfShared(to, from);
  const parts = diffArrays(fromShared, toShared, {
    maxEditLength: BOUNDS.edits,
    comparator(fromIndex, toIndex) {
      budget.spend(STEPS_PER_COMPARISON);
      return from[fromIndex] === to[toIndex];
    },
  });
  if (!parts) return undefined;

  const stretches: Stretch[] = [];
  let fromPosition = 0;
  let toPosition = 0;
  for (const { added, removed, count } of parts) {
    for (let offset = 0; !added && !removed && offset < count; offset++) {
      const fromIndex = fromShared[fromPosition + offset];
      const toIndex = toShared[toPosition + offset];
      extend(stretches, false, fromIndex, toIndex);
      extend(stretches, true, fromIndex + 1, toIndex + 1);
    }
    if (!added) fromPosition += count;
    if (!removed) toPosition += count;
  }
  extend(stretches, false, from.length, to.length);
  return stretches;
}

/** Makes the stretches reach to the given ends. */
export function extend(stretches: Stretch[], isSame: boolean, fromEnd: number, toEnd: number): void {
  const last = stretches.at(-1);
  const fromStart = last?.from.end ?? 0;
  const toStart = last?.to.end ?? 0;
  if (fromStart === fromEnd && toStart === toEnd) return;
  if (last?.isSame === isSame) {
    last.from.end = fromEnd;
    last.to.end = toEnd;
  } else {
    stretches.push({ isSame, from: { start: fromStart, end: fromEnd }, to: { start: toStart, end: toEnd } });
  }
}

export function within<Item>(items: Item[], { start, end }: Range): Item[] {
  return items.slice(start, end);
}

function indexesOfShared(items: string[], others: string[]): number[] {
  const known = new Set(others);
  return [...items.keys()].filter((index) => known.has(items[index]));
}
