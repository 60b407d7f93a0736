import type { Piece } from '../comparing/rows.js';

/** Neighbouring pieces that changed in the same way. */
export interface Run {
  change: Piece['change'] | 'formatted';
  pieces: Piece[];
}

/** How many characters stay on show at each end of a folded run. */
const CONTEXT = { kept: 100, formatted: 300, added: 600, removed: 600 };
const SHORTEST_FOLD = 120;

/** A cut moves at most this far to fall between two words. */
const LONGEST_WORD = 30;

export function runsOf(pieces: Piece[]): Run[] {
  const runs: Run[] = [];
  for (const piece of pieces) {
    const change = piece.earlierTraits ? 'formatted' : piece.change;
    if (runs.at(-1)?.change === change) runs.at(-1)!.pieces.push(piece);
    else runs.push({ change, pieces: [piece] });
  }
  return runs;
}

/** Divides a long run into its start, the middle that is folded, and its end. Undefined for a short run. */
export function foldRun({
  change,
  pieces,
}: Run): [start: Piece[], middle: Piece[], end: Piece[]] | undefined {
  const text = pieces.map((piece) => piece.text).join('');
  const context = CONTEXT[change];
  if (text.length < 2 * context + SHORTEST_FOLD) return undefined;
  const [rest, end] = cut(pieces, boundaryNear(text, text.length - context));
  const [start, middle] = cut(rest, boundaryNear(text, context));
  return [start, middle, end];
}

/** The start of the next word, or else of the next whole character. */
export function boundaryNear(text: string, offset: number): number {
  const ahead = text.slice(offset, offset + LONGEST_WORD);
  const space = ahead.search(/\s/);
  return offset + (space >= 0 ? space + 1 : Math.max(0, ahead.search(/[^\p{M}\uDC00-\uDFFF]/u)));
}

export function cut<Part extends { text: string }>(
  parts: Part[],
  offset: number,
): [before: Part[], after: Part[]] {
  const before: Part[] = [];
  const after: Part[] = [];
  let start = 0;
  for (const part of parts) {
    const inside = Math.max(0, offset - start);
    if (inside > 0) before.push({ ...part, text: part.text.slice(0, inside) });
    if (inside < part.text.length) after.push({ ...part, text: part.text.slice(inside) });
    start += part.text.length;
  }
  return [before, after];
}
