import { createHash } from 'node:crypto';

/** The same items in an order that depends only on the seed and the round. */
export function shuffle<Item>(items: Item[], seed: number, round: number): Item[] {
  return items
    .map((item, index) => ({
      item,
      rank: createHash('sha256').update(`${seed} ${round} ${index}`).digest().readUInt32BE(),
    }))
    .sort((a, b) => a.rank - b.rank)
    .map(({ item }) => item);
}
