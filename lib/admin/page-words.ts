import { DIALOG_WORDS } from './words/dialogs.js';
import { DOCUMENT_WORDS } from './words/documents.js';
import { RECORD_WORDS } from './words/records.js';
import { REVIEW_WORDS } from './words/reviews.js';
import { SHARED_WORDS } from './words/shared.js';
import { SITE_WORDS } from './words/site.js';

/** A text, or one text for each plural form of its `{count}`. */
export type Phrase = string | ({ other: string } & Partial<Record<Intl.LDMLPluralRule, string>>);

/** Every word of the history page. A name in braces is filled in. Applications use the keys, so a key is never removed. */
export const ENGLISH = {
  ...SHARED_WORDS,
  ...RECORD_WORDS,
  ...SITE_WORDS,
  ...DIALOG_WORDS,
  ...REVIEW_WORDS,
  ...DOCUMENT_WORDS,
} satisfies Record<string, Phrase>;

export type WordKey = keyof typeof ENGLISH;

export interface Wording {
  language?: string;
  words?: Partial<Record<WordKey, Phrase>>;
}

/** A phrase as its pieces in order: texts, and what fills its holes. A number is written as the language does. */
export function piecesOf<Filling>(
  { language = 'en', words }: Wording,
  key: WordKey,
  holes: Record<string, Filling>,
): (string | Filling)[] {
  const own = words?.[key];
  const phrase: Phrase = own ?? ENGLISH[key];
  const text =
    typeof phrase === 'string'
      ? phrase
      : (phrase[new Intl.PluralRules(own ? language : 'en').select(Number(holes.count))] ?? phrase.other);

  // After this split, every second piece is the name of a hole.
  return text.split(/\{(\w+)\}/).map((piece, index) => {
    if (index % 2 === 0) return piece;
    const filling = holes[piece];
    return typeof filling === 'number' ? filling.toLocaleString(language) : filling;
  });
}

export function fill(wording: Wording, key: WordKey, holes: Record<string, string | number> = {}): string {
  return piecesOf(wording, key, holes).join('');
}
