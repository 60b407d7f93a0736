import { groupBy } from '../../../group-by.js';
import type { Block } from '../blocks.js';
import { compareWords } from './compare-words.js';
import { canPair } from './pair-blocks.js';
import type { Row } from './rows.js';
import type { Words } from './words.js';

const LEAST_LIKENESS = 0.75;
const MOST_COMPARISONS = 2_500;

/** The blocks, of both sides, that the other side has unchanged in another place. Empty lines and rules are all alike, and never count. */
export function findMoved(removed: Block[], added: Block[], keyOf: (block: Block) => string): Set<Block> {
  const withContent = removed.filter(({ spans }) => spans.length > 0);
  const removedByKey = groupBy(withContent, keyOf);
  const moved = new Set<Block>();
  for (const block of added) {
    const origin = removedByKey.get(keyOf(block))?.pop();
    if (origin) moved.add(origin).add(block);
  }
  return moved;
}

/** Turns a removed row and an added row with nearly the same words into a block that was moved and edited. */
export function markEditedMoves(rows: Row[], words: Words): void {
  const removed = rows.filter(({ change }) => change === 'removed');
  const added = rows.filter(({ change }) => change === 'added');
  if (removed.length * added.length > MOST_COMPARISONS) return;
  for (const row of added) {
    const origin = removed.find(
      ({ change, block }) =>
        change === 'removed' &&
        canPair(block, row.block) &&
        words.likeness(block, row.block) >= LEAST_LIKENESS,
    );
    if (!origin) continue;
    const [edited] = compareWords([origin.block], [row.block], words);
    origin.change = 'movedAway';
    Object.assign(row, edited, { change: 'movedHere' });
  }
}
