import type { Pair } from '../fewest-moves.js';
import { type ArrayItem, mayBeSame, type Sides } from './array-item.js';
import type { Budget } from './budget.js';
import { ALIKE, type Likeness } from './likeness.js';

/** How far an item may have shifted, beyond what the two lengths explain. */
const SLACK = 8;

/** An edit is better than a removal and an addition, and one equal item is better than any two edits. */
const SCORE_OF_EQUAL = 4;
const SCORE_OF_EDITED = 1;
const SCORE_OF_LIKENESS = 0.9;

/** The best scores for the first so many old items, against the first `start`, `start + 1`, … new items. */
interface Row {
  start: number;
  scores: number[];
}

/** Pairs the items of one stretch without changing their order, with the highest total score. */
export function pairInPlace({ from, to }: Sides, likeness: Likeness, budget: Budget): Pair[] {
  const behind = Math.max(from.length - to.length, 0) + SLACK;
  const ahead = Math.max(to.length - from.length, 0) + SLACK;
  const isOnlyChoice = from.length === 1 && to.length === 1;
  const rows: Row[] = [];
  const best = (oldCount: number, newCount: number): number => {
    if (oldCount === 0 || newCount === 0) return 0;
    const { start, scores } = rows[oldCount - 1];
    return newCount < start ? -Infinity : (scores[newCount - start] ?? -Infinity);
  };

  for (let oldCount = 1; oldCount <= from.length; oldCount++) {
    const row: Row = { start: Math.max(oldCount - behind, 1), scores: [] };
    const end = Math.min(oldCount + ahead, to.length);
    budget.spend(end - row.start + 1);
    rows.push(row);
    for (let newCount = row.start; newCount <= end; newCount++) {
      const score = scoreOf(from[oldCount - 1], to[newCount - 1], likeness, isOnlyChoice);
      const paired = best(oldCount - 1, newCount - 1) + score;
      row.scores.push(Math.max(paired, best(oldCount - 1, newCount), best(oldCount, newCount - 1)));
    }
  }

  const pairs: Pair[] = [];
  let [oldCount, newCount] = [from.length, to.length];
  while (oldCount > 0 && newCount > 0) {
    const score = best(oldCount, newCount);
    if (score === best(oldCount - 1, newCount)) oldCount--;
    else if (score === best(oldCount, newCount - 1)) newCount--;
    else pairs.push({ from: from[--oldCount].index, to: to[--newCount].index });
  }
  return pairs.reverse();
}

function scoreOf(one: ArrayItem, other: ArrayItem, likeness: Likeness, isOnlyChoice: boolean): number {
  if (one.fingerprint === other.fingerprint) return SCORE_OF_EQUAL;
  if (!mayBeSame(one, other)) return -Infinity;
  const hasSameType = one.type === other.type;
  if (hasSameType && isOnlyChoice) return SCORE_OF_EDITED;
  const shared = likeness.of(one, other);
  return hasSameType || shared > ALIKE ? SCORE_OF_EDITED + SCORE_OF_LIKENESS * shared : -Infinity;
}
