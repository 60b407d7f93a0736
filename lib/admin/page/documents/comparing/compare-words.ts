import { type Block, NO_TRAITS, PLACEHOLDER, type Span, traitsKey } from '../blocks.js';
import { checkBound } from '../bounds.js';
import { align, extend, type Stretch, within } from './align.js';
import type { Piece, Row } from './rows.js';
import { lengthOf, wordFor, type Words } from './words.js';

/** Drawing a mark costs far more than finding it. */
const STEPS_PER_MARK = 1_000;

const SPLIT: Span = { kind: 'split', text: PLACEHOLDER, traits: NO_TRAITS };

/** The rows of an edited block. One side has several blocks if it was split, or if they were joined. */
export function compareWords(from: Block[], to: Block[], words: Words): Row[] {
  const rows: Required<Row>[] = [{ change: 'edited', block: to[0], earlier: from[0], pieces: [] }];
  const pieces = findPieces(from, to, words);
  const marks = pieces.filter(({ change, earlierTraits }) => change !== 'kept' || earlierTraits).length;
  checkBound('marks', marks);
  words.budget.spend(marks * STEPS_PER_MARK);

  for (const piece of pieces) {
    rows.at(-1)!.pieces.push(piece);
    if (piece.kind === 'split' && piece.change === 'added') {
      const block = to[rows.length];
      rows.push({ change: 'edited', block, earlier: block, pieces: [] });
    }
  }
  return rows;
}

function findPieces(from: Block[], to: Block[], words: Words): Piece[] {
  const fromWords = joinBlocks(from, (block) => words.of(block), wordFor(SPLIT));
  const toWords = joinBlocks(to, (block) => words.of(block), wordFor(SPLIT));
  const fromSpans = new SpanReader(joinBlocks(from, ({ spans }) => spans, SPLIT));
  const toSpans = new SpanReader(joinBlocks(to, ({ spans }) => spans, SPLIT));
  const allReplaced = {
    isSame: false,
    from: { start: 0, end: fromWords.length },
    to: { start: 0, end: toWords.length },
  };
  const stretches = align(fromWords, toWords, words.budget) ?? [allReplaced];

  return tidy(stretches, fromWords, toWords).flatMap((stretch) => {
    const before = fromSpans.take(lengthOf(within(fromWords, stretch.from)));
    const after = toSpans.take(lengthOf(within(toWords, stretch.to)));
    if (stretch.isSame) return compareTraits(before, after);
    return [
      ...before.map((span): Piece => ({ ...span, change: 'removed' })),
      ...after.map((span): Piece => ({ ...span, change: 'added' })),
    ];
  });
}

function joinBlocks<Item>(blocks: Block[], itemsOf: (block: Block) => Item[], between: Item): Item[] {
  return blocks.flatMap((block, index) => (index === 0 ? itemsOf(block) : [between, ...itemsOf(block)]));
}

/** Changed words with only a space between them read better as one change. Text that was only cut elsewhere is no change. */
function tidy(stretches: Stretch[], fromWords: string[], toWords: string[]): Stretch[] {
  const tidied: Stretch[] = [];
  stretches.forEach(({ from, to }, index) => {
    const before = within(fromWords, from);
    const after = within(toWords, to);
    const isBetweenChanges = index > 0 && index < stretches.length - 1;
    const isLoneSpace = isBetweenChanges && before.length === 1 && before[0] === ' ';
    const isSame = before.join('') === after.join('') && lengthOf(before) === lengthOf(after);
    extend(tidied, isSame && !isLoneSpace, from.end, to.end);
  });
  return tidied;
}

/** Both lists of spans have the same text. */
function compareTraits(before: Span[], after: Span[]): Piece[] {
  const earlierSpans = new SpanReader(before);
  return after.flatMap((span) =>
    earlierSpans.take(span.text.length).map(({ text, traits }): Piece => {
      const isSame = traitsKey(traits) === traitsKey(span.traits);
      return { ...span, text, change: 'kept', earlierTraits: isSame ? undefined : traits };
    }),
  );
}

class SpanReader {
  private index = 0;
  private offset = 0;

  constructor(private readonly spans: Span[]) {}

  /** The next so many characters. */
  take(length: number): Span[] {
    const taken: Span[] = [];
    for (let left = length; left > 0;) {
      const span = this.spans[this.index];
      const text = span.text.slice(this.offset, this.offset + left);
      taken.push({ ...span, text });
      left -= text.length;
      this.offset += text.length;
      if (this.offset === span.text.length) {
        this.index++;
        this.offset = 0;
      }
    }
    return taken;
  }
}
