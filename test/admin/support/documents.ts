/** Builders of the JSON that Tiptap writes. */
export const tiptap = {
  doc: (...content: unknown[]) => ({ type: 'doc', content }),
  node: (type: string, attrs: object | undefined, ...content: unknown[]) => ({
    type,
    ...(attrs && { attrs }),
    ...(content.length > 0 && {
      content: content.map((child) => (typeof child === 'string' ? tiptap.text(child) : child)),
    }),
  }),
  text: (text: string, ...marks: object[]) => ({ type: 'text', text, ...(marks.length > 0 && { marks }) }),
  paragraph: (...content: unknown[]) => tiptap.node('paragraph', { textAlign: null }, ...content),
};

/** Builders of the JSON that Lexical writes. */
export const lexical = {
  state: (...children: unknown[]) => ({ root: lexical.node('root', {}, ...children) }),
  node: (type: string, fields: object, ...children: unknown[]) => ({
    type,
    version: 1,
    direction: 'ltr',
    format: '',
    indent: 0,
    ...fields,
    children: children.map((child) => (typeof child === 'string' ? lexical.text(child) : child)),
  }),
  text: (text: string, format = 0) => ({
    type: 'text',
    version: 1,
    detail: 0,
    mode: 'normal',
    style: '',
    format,
    text,
  }),
  paragraph: (...children: unknown[]) =>
    lexical.node('paragraph', { textFormat: 0, textStyle: '' }, ...children),
};

const WORDS = (
  'the a of and river walk stone bridge morning light path hill village old quiet market bread water north field ' +
  'garden follows crosses under beyond narrow wide green church tower lane harbour boat winter summer rain wind'
).split(' ');

/** Paragraphs of made-up prose. The same seed gives the same text. */
export function prose(paragraphs: number, wordsInEach: number, seed = 1): string[] {
  let state = seed;
  const nextWord = () => WORDS[(state = (state * 48_271) % 2_147_483_647) % WORDS.length];
  return Array.from(
    { length: paragraphs },
    () => `${Array.from({ length: wordsInEach }, nextWord).join(' ')}.`,
  );
}

export const asHtml = (paragraphs: string[]) => paragraphs.map((text) => `<p>${text}</p>`).join('');
export const asTiptap = (paragraphs: string[]) =>
  tiptap.doc(...paragraphs.map((text) => tiptap.paragraph(text)));
export const asLexical = (paragraphs: string[]) =>
  lexical.state(...paragraphs.map((text) => lexical.paragraph(text)));

/** The paragraphs, with a word put in the middle of one. */
export function withWord(paragraphs: string[], index: number, word: string): string[] {
  const words = paragraphs[index].split(' ');
  return paragraphs.with(index, words.with(Math.floor(words.length / 2), word).join(' '));
}
