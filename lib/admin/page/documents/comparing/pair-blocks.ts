import { type Block, textOf } from '../blocks.js';
import { type Range, within } from './align.js';
import type { Overlap, Words } from './words.js';

/** Blocks of one side that were edited into blocks of the other. One of the two ranges is a single block. */
export interface Pair {
  from: Range;
  to: Range;
}

const LEAST_LIKENESS = 0.35;

/** Each block is compared with this many on either side of its own place, or with more in a short stretch. */
const LEAST_REACH = 5;
const COMPARISONS_IN_SHORT_STRETCH = 2_500;

/** A new paragraph shares a few words with its neighbour by chance. A part of a split shares nearly all. */
const LEAST_SHARE_OF_PART = 0.7;
const MOST_PARTS_OF_SPLIT = 20;

/** Up to this length, a block that took another's place counts as an edit of it, even with no word in common. */
const SHORT_BLOCK = 80;

/** Finds which of the blocks that stand in the same place are edits of each other. The pairs are in order. */
export function pairBlocks(from: Block[], to: Block[], words: Words): Pair[] {
  if (from.length === 0 || to.length === 0) return [];
  const pairs = pairByLikeness(from, to, words);
  pairs.forEach((pair, index) =>
    widen(pair, roomBetween(pairs[index - 1], pairs[index + 1], from, to), from, to, words),
  );
  return [...pairs, undefined].flatMap((next, index) => {
    const room = roomBetween(pairs[index - 1], next, from, to);
    return [...pairByPlace(room, from, to), ...(next ? [next] : [])];
  });
}

/** The most alike are paired first, and a pair that would cross an earlier one is dropped. */
function pairByLikeness(from: Block[], to: Block[], words: Words): Pair[] {
  const reach = Math.max(LEAST_REACH, Math.ceil(COMPARISONS_IN_SHORT_STRETCH / from.length));
  const candidates: { fromIndex: number; toIndex: number; likeness: number; distance: number }[] = [];
  from.forEach((block, fromIndex) => {
    const place = Math.floor((fromIndex * to.length) / from.length);
    for (
      let toIndex = Math.max(0, place - reach);
      toIndex < Math.min(to.length, place + reach + 1);
      toIndex++
    ) {
      if (!canPair(block, to[toIndex])) continue;
      const likeness = words.likeness(block, to[toIndex]);
      if (likeness >= LEAST_LIKENESS)
        candidates.push({ fromIndex, toIndex, likeness, distance: Math.abs(toIndex - place) });
    }
  });
  candidates.sort((a, b) => b.likeness - a.likeness || a.distance - b.distance);

  const pairs: Pair[] = [];
  for (const { fromIndex, toIndex } of candidates) {
    const position = countStartingBefore(pairs, fromIndex);
    const room = roomBetween(pairs[position - 1], pairs[position], from, to);
    if (contains(room.from, fromIndex) && contains(room.to, toIndex))
      pairs.splice(position, 0, single(fromIndex, toIndex));
  }
  return pairs;
}

/** Takes in the neighbours of one side for as long as their words come from the other side: a split, or a join. */
function widen(pair: Pair, room: Pair, from: Block[], to: Block[], words: Words): void {
  const overlapOf = (tried: Pair): Overlap => words.overlap(within(from, tried.from), within(to, tried.to));

  function isPartOfSplit(side: keyof Pair, range: Range): boolean {
    if (range.start < room[side].start || range.end > room[side].end) return false;
    const blocks = within(side === 'from' ? from : to, range);
    if (blocks.some(({ kind }) => kind !== 'paragraph' && kind !== 'heading')) return false;
    const before = overlapOf(pair);
    const after = overlapOf({ ...pair, [side]: range });
    const newWords = after.total - before.total;
    return newWords > 0 && after.shared - before.shared >= LEAST_SHARE_OF_PART * newWords;
  }

  for (const side of ['to', 'from'] as const) {
    while (sizeOf(pair[side]) < MOST_PARTS_OF_SPLIT) {
      const { start, end } = pair[side];
      const widerRanges = [
        { start, end: end + 1 },
        { start: start - 1, end },
      ];
      const wider = widerRanges.find((range) => isPartOfSplit(side, range));
      if (!wider) break;
      pair[side] = wider;
    }
    if (sizeOf(pair[side]) > 1) return;
  }
}

/** What is left between two pairs is paired one by one, if both sides have as many blocks. */
function pairByPlace(room: Pair, from: Block[], to: Block[]): Pair[] {
  if (sizeOf(room.from) !== sizeOf(room.to)) return [];
  const isShort = ({ spans }: Block): boolean => textOf(spans).length <= SHORT_BLOCK;
  return within(from, room.from).flatMap((before, offset) => {
    const after = to[room.to.start + offset];
    const isEdit =
      before.kind === after.kind && (before.kind === 'row' || (isShort(before) && isShort(after)));
    return isEdit ? [single(room.from.start + offset, room.to.start + offset)] : [];
  });
}

export function canPair(from: Block, to: Block): boolean {
  const holdsText = ({ kind }: Block): boolean =>
    kind === 'paragraph' || kind === 'heading' || kind === 'code';
  return from.kind === to.kind || (holdsText(from) && holdsText(to));
}

function roomBetween(previous: Pair | undefined, next: Pair | undefined, from: Block[], to: Block[]): Pair {
  return {
    from: { start: previous?.from.end ?? 0, end: next?.from.start ?? from.length },
    to: { start: previous?.to.end ?? 0, end: next?.to.start ?? to.length },
  };
}

function countStartingBefore(pairs: Pair[], fromIndex: number): number {
  let low = 0;
  let high = pairs.length;
  while (low < high) {
    const middle = Math.floor((low + high) / 2);
    if (pairs[middle].from.start < fromIndex) low = middle + 1;
    else high = middle;
  }
  return low;
}

function single(fromIndex: number, toIndex: number): Pair {
  return { from: { start: fromIndex, end: fromIndex + 1 }, to: { start: toIndex, end: toIndex + 1 } };
}

function sizeOf({ start, end }: Range): number {
  return end - start;
}

function contains({ start, end }: Range, index: number): boolean {
  return index >= start && index < end;
}
