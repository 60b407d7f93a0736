import fc from 'fast-check';
import { expect } from 'vitest';

/** One action of a story, by its name, with its arguments. */
export type Move = [kind: string, ...args: unknown[]];

type Play = (moves: Move[]) => Promise<void>;

/** MODEL_SEED chooses other stories, and MODEL_RUNS more of them. MODEL_SHRINK=1 shortens one that fails. */
const { MODEL_SEED, MODEL_RUNS, MODEL_SHRINK } = process.env;

export const TIMEOUT = MODEL_RUNS || MODEL_SHRINK ? 3_600_000 : 180_000;

export const seedOr = (seed: number) => Number(MODEL_SEED ?? seed);

/** A step of one move, for `fc.oneof`. */
export const step = (weight: number, kind: string, ...args: fc.Arbitrary<unknown>[]) => ({
  weight,
  arbitrary: fc.tuple(...args).map((values): Move[] => [[kind, ...values]]),
});

const failureOf = (story: Promise<void>) =>
  story.then(
    () => undefined,
    (error: Error) => error,
  );

/** Leaves out each run of moves without which the story still fails. */
async function shortened(moves: Move[], cause: Error, play: Play): Promise<[Move[], Error]> {
  for (const length of [32, 8, 2, 1, 1]) {
    for (let end = moves.length; end > 0; end -= length) {
      const fewer = moves.filter((_, index) => index < end - length || index >= end);
      const failure = await failureOf(play(fewer));
      if (failure) [moves, cause] = [fewer, failure];
    }
  }
  return [moves, cause];
}

/** Plays random stories, each of `length` steps. A failure tells the moves of its story. */
export async function playStories(
  steps: fc.Arbitrary<Move[]>,
  { seed, runs, length }: { seed: number; runs: number; length: number },
  play: Play,
): Promise<void> {
  const stories = fc.array(steps, { minLength: length, maxLength: length }).map((story) => story.flat());
  for (const story of fc.sample(stories, {
    seed: seedOr(seed),
    numRuns: Number(MODEL_RUNS ?? runs),
    unbiased: true,
  })) {
    const failure = await failureOf(play(story));
    if (!failure) continue;
    const [moves, cause] = MODEL_SHRINK ? await shortened(story, failure, play) : [story, failure];
    throw new Error(`This story fails: ${JSON.stringify(moves)}`, { cause });
  }
}

/** What the stories have come to. Stories that never reach an outcome prove nothing about it. */
export class Outcomes {
  private readonly counts: Record<string, number> = {};

  note(...outcomes: string[]): void {
    for (const outcome of outcomes) this.counts[outcome] = (this.counts[outcome] ?? 0) + 1;
  }

  expectReached(outcomes: string[], times = 1): void {
    const rare = outcomes.filter((outcome) => (this.counts[outcome] ?? 0) < times);
    expect(rare, 'the outcomes that the stories have missed').toEqual([]);
  }
}
