/** A text, or one text for each plural form of its `{count}`. */
export type Phrase = string | ({ other: string } & Partial<Record<Intl.LDMLPluralRule, string>>);

/** Every word of the history page. A name in braces is filled in. */
export const ENGLISH = {
  'value.none': 'no value',
  'value.empty': 'empty',
  // Documents
} satisfies Record<string, Phrase>;

export type WordKey = keyof typeof ENGLISH;
