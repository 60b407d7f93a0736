/** An item that is in a list both before and after. */
export interface Pair {
  from: number;
  to: number;
}

/** Items that keep their order among themselves, as the last of them and the chain before it. */
interface Chain<Item> {
  last: Item;
  weight: number;
  rest: Chain<Item> | undefined;
}

/**
 * The fewest pairs that must move to turn the old order into the new one: those outside a longest chain that keeps
 * its order. Of equally long chains it keeps the one with the most untouched pairs. It takes n log n steps.
 */
export function fewestMoves<Item extends Pair>(
  pairs: readonly Item[],
  isUntouched: (pair: Item) => boolean,
): Set<Item> {
  const oldLength = pairs.reduce((length, { from }) => Math.max(length, from + 1), 0);
  const chains = new HeaviestChains<Item>(oldLength);
  // One more pair in a chain outweighs any number of untouched ones.
  const pairWeight = pairs.length + 1;
  for (const pair of pairs.toSorted((one, other) => one.to - other.to)) {
    const rest = chains.endingBefore(pair.from);
    const weight = (rest?.weight ?? 0) + pairWeight + (isUntouched(pair) ? 1 : 0);
    chains.add({ last: pair, weight, rest });
  }

  const moved = new Set(pairs);
  for (let chain = chains.endingBefore(oldLength); chain; chain = chain.rest) moved.delete(chain.last);
  return moved;
}

/** A Fenwick tree over old indexes. Each slot has the heaviest chain that ends in the slot's range. */
class HeaviestChains<Item extends Pair> {
  private readonly slots: (Chain<Item> | undefined)[];

  constructor(oldLength: number) {
    this.slots = Array.from({ length: oldLength + 1 });
  }

  add(chain: Chain<Item>): void {
    for (let slot = chain.last.from + 1; slot < this.slots.length; slot += slot & -slot) {
      this.slots[slot] = heavier(this.slots[slot], chain);
    }
  }

  endingBefore(oldIndex: number): Chain<Item> | undefined {
    let heaviest: Chain<Item> | undefined;
    for (let slot = oldIndex; slot > 0; slot -= slot & -slot) heaviest = heavier(heaviest, this.slots[slot]);
    return heaviest;
  }
}

function heavier<Item>(
  one: Chain<Item> | undefined,
  other: Chain<Item> | undefined,
): Chain<Item> | undefined {
  return (other?.weight ?? 0) > (one?.weight ?? 0) ? other : one;
}
