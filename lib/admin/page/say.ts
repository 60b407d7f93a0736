import { ENGLISH, type Phrase, type WordKey } from '../page-words.js';

export function say(key: WordKey, holes: Record<string, string | number> = {}): string {
  const phrase: Phrase = ENGLISH[key];
  const text =
    typeof phrase === 'string'
      ? phrase
      : (phrase[new Intl.PluralRules('en').select(Number(holes.count))] ?? phrase.other);
  return text.replace(/\{(\w+)\}/g, (_, name: string) => holes[name].toLocaleString('en'));
}
