import { splitWords } from '../split-words.js';
import type { ArrayItem, Sides } from './array-item.js';
import type { Budget } from './budget.js';
import { isBranch } from './json-value.js';

/** Above this likeness, two items are one item that was edited, wherever they are. */
export const ALIKE = 0.5;

/** An item is judged by its beginning: this many characters, where any other value counts as one. */
const READ_OF_ITEM = 2_000;
/** How many items of each array show which words are common. */
const SAMPLE = 50;
const WORDS_IN_STEP = 8;

interface Profile {
  /** The numbers of the item's distinct words, ascending. */
  words: number[];
  weight: number;
}

/**
 * How alike the items of two arrays are, by the words that they share. A word counts for less the more items have it,
 * so that what every block has, such as `type: 'paragraph'`, makes no two blocks alike.
 */
export class Likeness {
  private readonly numbers = new Map<string, number>();
  private readonly wordsByFingerprint = new Map<number, number[]>();
  private readonly profiles = new Map<number, Profile>();
  private readonly sample: ArrayItem[];
  /** For each word, how many items of the sample have it. It is counted when it is first needed. */
  private frequencies: Map<number, number> | undefined;
  private readonly weights: number[] = [];

  constructor(
    { from, to }: Sides,
    private readonly budget: Budget,
  ) {
    this.sample = [...from.slice(0, SAMPLE), ...to.slice(0, SAMPLE)];
  }

  /** From 0, for no shared word, to 1. */
  of(one: ArrayItem, other: ArrayItem): number {
    if (!hasWords(one) || !hasWords(other)) return 0;
    const [first, second] = [this.profileOf(one), this.profileOf(other)];
    this.budget.spend(Math.ceil((first.words.length + second.words.length) / WORDS_IN_STEP));
    let shared = 0;
    let next = 0;
    for (const word of first.words) {
      while (next < second.words.length && second.words[next] < word) next++;
      if (second.words[next] === word) shared += this.weightOf(word);
    }
    return shared === 0 ? 0 : (2 * shared) / (first.weight + second.weight);
  }

  private profileOf(item: ArrayItem): Profile {
    let profile = this.profiles.get(item.fingerprint);
    if (!profile) {
      const words = this.wordsOf(item);
      profile = { words, weight: words.reduce((sum, word) => sum + this.weightOf(word), 0) };
      this.profiles.set(item.fingerprint, profile);
    }
    return profile;
  }

  private weightOf(word: number): number {
    this.frequencies ??= this.countSample();
    // An item and its edit both have a word, so a word of two items is as rare as any.
    this.weights[word] ??= Math.log((this.sample.length + 1) / Math.max(this.frequencies.get(word) ?? 0, 2));
    return this.weights[word];
  }

  private countSample(): Map<number, number> {
    const frequencies = new Map<number, number>();
    for (const word of this.sample.flatMap((item) => this.wordsOf(item))) {
      frequencies.set(word, (frequencies.get(word) ?? 0) + 1);
    }
    return frequencies;
  }

  private wordsOf({ fingerprint, value }: ArrayItem): number[] {
    let words = this.wordsByFingerprint.get(fingerprint);
    if (!words) {
      const distinct = new Set(firstWords(value, this.budget));
      words = [...distinct].map((word) => this.numberOf(word)).sort((one, other) => one - other);
      this.wordsByFingerprint.set(fingerprint, words);
    }
    return words;
  }

  private numberOf(word: string): number {
    if (!this.numbers.has(word)) this.numbers.set(word, this.numbers.size);
    return this.numbers.get(word)!;
  }
}

function hasWords({ shape, value }: ArrayItem): boolean {
  return shape !== 'leaf' || typeof value === 'string';
}

/** The words at the beginning of a value. A number, a boolean or a null is one word together with its key. */
function firstWords(item: unknown, budget: Budget): string[] {
  const words: string[] = [];
  let left = READ_OF_ITEM;
  const visit = (value: unknown, key: string): void => {
    left--;
    if (typeof value === 'string') {
      const text = value.slice(0, left);
      left -= text.length;
      budget.read(Buffer.byteLength(text));
      words.push(...splitWords(text).filter((word) => word.trim() !== ''));
    } else if (isBranch(value)) {
      for (const name of Object.keys(value)) if (left > 0) visit(value[name], name);
    } else {
      words.push(`${key} ${String(value)}`);
    }
  };
  visit(item, '');
  return words;
}
