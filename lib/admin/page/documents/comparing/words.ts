import { splitWords } from '../../../../history/split-words.js';
import { type Block, type Span, textOf } from '../blocks.js';
import type { Budget } from '../bounds.js';

const STEPS_PER_CHARACTER = 4;

/** Starts the word that stands for a span with no text. `splitWords` gives no word that starts so. */
const NO_TEXT = ' #';

export interface Overlap {
  /** The words that both sides have. */
  shared: number;
  /** The words of one side and of the other. */
  total: number;
}

/** The words of the blocks in one comparison. Each block is split once. */
export class Words {
  private readonly lists = new Map<Block, string[]>();
  private readonly counts = new Map<Block, Map<string, number>>();

  constructor(readonly budget: Budget) {}

  /** The words in order, with spaces and punctuation. A word stays whole where only a part of it has a format. */
  of(block: Block): string[] {
    if (!this.lists.has(block)) this.lists.set(block, this.split(block.spans));
    return this.lists.get(block)!;
  }

  /** From 0 to 1: the share of their words that two blocks have in common. */
  likeness(from: Block, to: Block): number {
    const { shared, total } = this.overlap([from], [to]);
    return total === 0 ? 0 : (2 * shared) / total;
  }

  overlap(from: Block[], to: Block[]): Overlap {
    const fromCounts = this.countsOfAll(from);
    const toCounts = this.countsOfAll(to);
    this.budget.spend(1 + fromCounts.size + toCounts.size);
    let shared = 0;
    let total = 0;
    for (const [word, count] of fromCounts) {
      shared += Math.min(count, toCounts.get(word) ?? 0);
      total += count;
    }
    for (const count of toCounts.values()) total += count;
    return { shared, total };
  }

  private countsOfAll(blocks: Block[]): Map<string, number> {
    if (blocks.length === 1) return this.countsOf(blocks[0]);
    const sums = new Map<string, number>();
    for (const counts of blocks.map((block) => this.countsOf(block))) {
      this.budget.spend(counts.size);
      for (const [word, count] of counts) sums.set(word, (sums.get(word) ?? 0) + count);
    }
    return sums;
  }

  private countsOf(block: Block): Map<string, number> {
    if (this.counts.has(block)) return this.counts.get(block)!;
    const counts = new Map<string, number>();
    const objects = block.spans.filter(({ kind }) => kind === 'object');
    const attributes = objects.flatMap(({ traits }) => [...traits.values()]);
    for (const word of [...this.of(block), ...attributes]) {
      if (word === `${NO_TEXT}cell` || !/[\p{L}\p{N}\p{So}]/u.test(word)) continue;
      const lowerCase = word.toLowerCase();
      counts.set(lowerCase, (counts.get(lowerCase) ?? 0) + 1);
    }
    this.counts.set(block, counts);
    return counts;
  }

  private split(spans: Span[]): string[] {
    const text = textOf(spans);
    this.budget.spend(text.length * STEPS_PER_CHARACTER);
    const groups: string[][] = [];
    let start = 0;
    let end = 0;
    for (const span of spans) {
      if (span.kind !== 'text') {
        groups.push(splitWords(text.slice(start, end)), [wordFor(span)]);
        start = end + span.text.length;
      }
      end += span.text.length;
    }
    groups.push(splitWords(text.slice(start)));
    return groups.flat();
  }
}

/** Two images with one address are the same image, whose other attributes may have changed. */
export function wordFor({ kind, name, traits }: Span): string {
  return kind === 'object'
    ? `${NO_TEXT}object ${JSON.stringify([name, traits.get('address')])}`
    : NO_TEXT + kind;
}

/** How many characters of their block's text the words stand for. */
export function lengthOf(words: string[]): number {
  return words.reduce((sum, word) => sum + (word.startsWith(NO_TEXT) ? 1 : word.length), 0);
}
