import { type Block, traitsKey } from '../blocks.js';
import { checkBound, withBudget } from '../bounds.js';
import { align, within } from './align.js';
import { compareWords } from './compare-words.js';
import { findMoved, markEditedMoves } from './find-moves.js';
import { pairBlocks } from './pair-blocks.js';
import { keptRows, type Row } from './rows.js';
import { Words } from './words.js';

/** The rows that lead from one document to the other, or undefined if finding them passes a bound. */
export function compareBlocks(
  from: Block[],
  to: Block[],
  { findsMoves }: { findsMoves: boolean },
): Row[] | undefined {
  return withBudget((budget) => {
    const stretches = align(from.map(keyOf), to.map(keyOf), budget);
    if (!stretches) return undefined;
    const changes = stretches.filter(({ isSame }) => !isSame);
    const removed = changes.flatMap((change) => within(from, change.from));
    const added = changes.flatMap((change) => within(to, change.to));
    checkBound('changedBlocks', Math.min(removed.length, added.length));

    const words = new Words(budget);
    const moved = findsMoves ? findMoved(removed, added, keyOf) : new Set<Block>();
    const rows = stretches.flatMap((stretch) =>
      stretch.isSame
        ? keptRows(within(to, stretch.to))
        : changedRows(within(from, stretch.from), within(to, stretch.to), moved, words),
    );
    if (findsMoves) markEditedMoves(rows, words);
    return rows;
  });
}

/** An item's number is left out, so that a new item does not change those after it. */
function keyOf({ kind, containers, marker, traits, spans }: Block): string {
  const content = spans.map((span) => [span.kind, span.name, traitsKey(span.traits), span.text]);
  return JSON.stringify([kind, containers, marker !== undefined, traitsKey(traits), content]);
}

function changedRows(from: Block[], to: Block[], moved: Set<Block>, words: Words): Row[] {
  const fromInPlace = from.filter((block) => !moved.has(block));
  const toInPlace = to.filter((block) => !moved.has(block));
  const rows: Row[] = [];
  const paired = new Set<Block>();
  let fromIndex = 0;
  let toIndex = 0;

  function addUnpairedUntil(fromBlock?: Block, toBlock?: Block): void {
    for (; from[fromIndex] !== fromBlock; fromIndex++) {
      const block = from[fromIndex];
      if (!paired.has(block)) rows.push({ change: moved.has(block) ? 'movedAway' : 'removed', block });
    }
    for (; to[toIndex] !== toBlock; toIndex++) {
      const block = to[toIndex];
      if (!paired.has(block)) rows.push({ change: moved.has(block) ? 'movedHere' : 'added', block });
    }
  }

  for (const pair of pairBlocks(fromInPlace, toInPlace, words)) {
    const before = within(fromInPlace, pair.from);
    const after = within(toInPlace, pair.to);
    addUnpairedUntil(before[0], after[0]);
    for (const block of [...before, ...after]) paired.add(block);
    rows.push(...compareWords(before, after, words));
  }
  addUnpairedUntil();
  return rows;
}
