import { diffArrays } from 'diff';
import { BOUNDS, type Budget } from './budget.js';

/** Items that follow each other in both lists, from these indexes on. */
export interface Run {
  from: number;
  to: number;
  length: number;
}

/**
 * A longest common subsequence of two lists, in order. The first run starts both lists and the last ends them, so
 * these two may be empty. Undefined if it takes too many edits.
 */
export function commonRuns<Item>(from: Item[], to: Item[], budget: Budget): Run[] | undefined {
  const shorter = Math.min(from.length, to.length);
  let head = 0;
  while (head < shorter && from[head] === to[head]) head++;
  let tail = 0;
  while (head + tail < shorter && from.at(-1 - tail) === to.at(-1 - tail)) tail++;

  const [fromEnd, toEnd] = [from.length - tail, to.length - tail];
  const middle = search(from.slice(head, fromEnd), to.slice(head, toEnd), head, budget);
  return middle && [{ from: 0, to: 0, length: head }, ...middle, { from: fromEnd, to: toEnd, length: tail }];
}

function search<Item>(from: Item[], to: Item[], offset: number, budget: Budget): Run[] | undefined {
  if (from.length === 0 || to.length === 0) return [];
  // The number of edits alone does not bound the time: in a repetitive text each edit may rescan the whole.
  const comparator = (one: Item, other: Item): boolean => {
    budget.spend(1);
    return one === other;
  };
  const parts = diffArrays(from, to, { comparator, maxEditLength: BOUNDS.edits });
  if (!parts) return undefined;

  const runs: Run[] = [];
  const next = { from: offset, to: offset };
  for (const { added, removed, count } of parts) {
    if (!added && !removed) runs.push({ ...next, length: count });
    if (!added) next.from += count;
    if (!removed) next.to += count;
  }
  return runs;
}
