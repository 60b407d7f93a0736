// The history page uses this file too, so it imports nothing of Node's.

const RUN = /\s+|\S+/g;
const NEEDS_NO_SEGMENTER = /^(?:\s+|[A-Za-z0-9]+)$/;
const LETTERS_OR_ONE_SIGN = /[\p{L}\p{M}\p{N}]+|./gu;

/** The segmenter's time grows with the square of its input, so it gets a long run in windows of this length. */
const WINDOW = 500;
/** The words this near to a window's end may be cut short, so they are found again in the next window. */
const OVERLAP = 50;

let segmenter: Intl.Segmenter | undefined;

/** The words of a text in any script, with the spaces and the punctuation between them. Joined, they are the text. */
export function splitWords(text: string): string[] {
  const words: string[] = [];
  // A call of the segmenter costs far more than a lookup, and most words of a long text repeat.
  const known = new Map<string, string[]>();
  for (const [run] of text.matchAll(RUN)) {
    if (NEEDS_NO_SEGMENTER.test(run)) {
      words.push(run);
      continue;
    }
    if (!known.has(run)) known.set(run, segmentRun(run));
    for (const word of known.get(run)!) words.push(word);
  }
  return words;
}

/** Each window begins at a word, so that an edit does not change how the text after it is split. */
function segmentRun(run: string): string[] {
  // Firefox has had a segmenter only since version 125.
  if (!('Segmenter' in Intl)) return run.match(LETTERS_OR_ONE_SIGN)!;

  segmenter ??= new Intl.Segmenter('en', { granularity: 'word' });
  const words: string[] = [];
  let start = 0;
  while (start < run.length) {
    const window = run.slice(start, start + WINDOW);
    const isLast = start + WINDOW >= run.length;
    for (const { segment, index } of segmenter.segment(window)) {
      const mayBeCut = !isLast && index + segment.length > WINDOW - OVERLAP;
      if (mayBeCut && index > 0) break;
      words.push(segment);
      start += segment.length;
    }
  }
  return words;
}
