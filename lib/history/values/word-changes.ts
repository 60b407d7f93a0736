import type { WordChange } from '../diff.js';
import { splitWords } from '../split-words.js';
import { type Budget, withinBounds } from './budget.js';
import { commonRuns } from './common-runs.js';

export interface TextComparison {
  words: WordChange[];
  isReplaced: boolean;
}

/** Past a bound, the whole old text counts as removed and the whole new one as added. */
export function compareTexts(from: string, to: string, budget: Budget): TextComparison {
  const words = budget.isSpent ? undefined : withinBounds(() => wordChanges(from, to, budget));
  if (words) return { words, isReplaced: false };
  const whole: WordChange[] = [
    { text: from, change: 'removed' },
    { text: to, change: 'added' },
  ];
  return { words: whole.filter(hasText), isReplaced: true };
}

function wordChanges(from: string, to: string, budget: Budget): WordChange[] | undefined {
  budget.read(Buffer.byteLength(from) + Buffer.byteLength(to));
  const [oldWords, newWords] = [splitWords(from), splitWords(to)];
  const runs = commonRuns(oldWords, newWords, budget);
  if (!runs) return undefined;

  const changes: WordChange[] = [];
  let next = { from: 0, to: 0 };
  for (const run of runs) {
    changes.push(
      { text: oldWords.slice(next.from, run.from).join(''), change: 'removed' },
      { text: newWords.slice(next.to, run.to).join(''), change: 'added' },
      { text: newWords.slice(run.to, run.to + run.length).join(''), change: 'unchanged' },
    );
    next = { from: run.from + run.length, to: run.to + run.length };
  }
  return changes.filter(hasText);
}

function hasText({ text }: WordChange): boolean {
  return text !== '';
}
