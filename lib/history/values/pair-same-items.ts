import type { Pair } from '../fewest-moves.js';
import { groupBy } from '../../content/group-by.js';
import { type ArrayItem, type Sides, unpaired } from './array-item.js';
import type { Budget } from './budget.js';
import { commonRuns } from './common-runs.js';

/** Pairs the items that have the same id or the same content, wherever they are. */
export function pairSameItems(sides: Sides, budget: Budget): Pair[] {
  const shared = { from: alsoIn(sides.from, sides.to), to: alsoIn(sides.to, sides.from) };
  // Only repeated items leave a choice. A longest common subsequence makes the one that needs the fewest moves.
  const hasChoice = shared.from.some(({ isRepeated }) => isRepeated);
  const inSequence = hasChoice ? pairInSequence(shared, budget) : [];
  return [...inSequence, ...pairInTurn(unpaired(shared, inSequence))];
}

function tokensOf(items: ArrayItem[]): ArrayItem['token'][] {
  return items.map(({ token }) => token);
}

function alsoIn(items: ArrayItem[], others: ArrayItem[]): ArrayItem[] {
  const tokens = new Set(tokensOf(others));
  return items.filter(({ token }) => tokens.has(token));
}

function pairInSequence({ from, to }: Sides, budget: Budget): Pair[] {
  const runs = commonRuns(tokensOf(from), tokensOf(to), budget) ?? [];
  return runs.flatMap((run) =>
    Array.from({ length: run.length }, (_, step) => ({
      from: from[run.from + step].index,
      to: to[run.to + step].index,
    })),
  );
}

/** The first item with a token goes with the first in the other array, the second with the second, and so on. */
function pairInTurn({ from, to }: Sides): Pair[] {
  const waiting = groupBy(from.toReversed(), ({ token }) => token);
  return to.flatMap(({ token, index }) => {
    const oldIndex = waiting.get(token)?.pop()?.index;
    return oldIndex === undefined ? [] : { from: oldIndex, to: index };
  });
}
