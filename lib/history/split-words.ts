// The history page uses this file too, so it imports nothing of Node's.

const RUN = /\s+|\S+/g;
const NEEDS_NO_SEGMENTER = /^(?:\s+|[A-Za-z]+)$/;

/** The segmenter's time grows with the square of its input, so it gets a long run in windows of this length. */
const WINDOW = 500;
/** The words this near to a window's end may be cut short, so they are found again in the next window. */
const OVERLAP = 50;

let segmenter: Intl.Segmenter | undefined;

/** The words of a text in any script, with the spaces and the punctuation between them. Joined, they are the text. */
export function splitWords(text: string): string[] {
  const words: string[] = [];
  for (const [run] of text.matchAll(RUN)) {
    if (NEEDS_NO_SEGMENTER.test(run)) words.push(run);
    else addWordsOfRun(run, words);
  }
  return words;
}

/** Each window begins at a word, so that an edit does not change how the text after it is split. */
function addWordsOfRun(run: string, words: string[]): void {
  segmenter ??= new Intl.Segmenter('en', { granularity: 'word' });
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
}
