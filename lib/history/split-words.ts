// The history page uses this file too, so it imports nothing of Node's.

/** The segmenter's time grows with the square of its input, so it gets short runs with no white space in them. */
const RUN = /\s+|\S{1,500}/gu;
const NEEDS_NO_SEGMENTER = /^(?:\s+|[A-Za-z]+)$/;

let segmenter: Intl.Segmenter | undefined;

/** The words of a text in any script, with the spaces and the punctuation between them. Joined, they are the text. */
export function splitWords(text: string): string[] {
  const words: string[] = [];
  for (const [run] of text.matchAll(RUN)) {
    if (NEEDS_NO_SEGMENTER.test(run)) {
      words.push(run);
      continue;
    }
    segmenter ??= new Intl.Segmenter('en', { granularity: 'word' });
    for (const { segment } of segmenter.segment(run)) words.push(segment);
  }
  return words;
}
