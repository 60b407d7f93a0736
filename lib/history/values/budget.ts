import { setImmediate } from 'node:timers/promises';

/** The bounds of comparing values. They are counts, so a result never depends on the machine. */
export const BOUNDS = {
  /** Words, spaces and punctuation marks that are added or removed in one text. Likewise for an array's items. */
  edits: 2_000,
  /** Bytes of text that are split into words, in both sides of one field. */
  size: 3_000_000,
  /** JSON values in both sides of one field. */
  values: 300_000,
  /** Levels of JSON. It also keeps the recursion far from the end of the stack. */
  depth: 200,
  /** Changes inside one JSON value. */
  pathChanges: 20_000,
  /** A step is about the work of comparing two words. */
  stepsOfField: 5_000_000,
  stepsOfDiff: 20_000_000,
  /** What each field still gets when the diff's steps are spent. It is enough for a small edit. */
  spareStepsOfField: 10_000,
};

const WORK_BETWEEN_PAUSES = 50_000;

/** Ends the comparison of a value that has passed a bound. */
export class PastBound extends Error {}

/** The result of the work, or undefined if it passed a bound. */
export function withinBounds<Result>(work: () => Result): Result | undefined {
  try {
    return work();
  } catch (error) {
    if (error instanceof PastBound) return undefined;
    throw error;
  }
}

/** What is left of the bounds during one diff. */
export class Budget {
  private stepsOfDiff = BOUNDS.stepsOfDiff;
  private stepsOfField = 0;
  private size = 0;
  /** Steps, bytes and values since the last pause. */
  private work = 0;

  beginField(): void {
    const steps = Math.min(BOUNDS.stepsOfField, this.stepsOfDiff);
    this.stepsOfField = Math.max(steps, BOUNDS.spareStepsOfField);
    this.size = BOUNDS.size;
  }

  get isSpent(): boolean {
    return this.stepsOfField < 0 || this.size < 0;
  }

  spend(steps: number): void {
    this.work += steps;
    const granted = Math.min(steps, Math.max(this.stepsOfField, 0));
    this.stepsOfDiff -= granted;
    this.stepsOfField -= steps;
    if (this.stepsOfField < 0) throw new PastBound();
  }

  read(size: number): void {
    this.size -= size;
    if (this.size < 0) throw new PastBound();
    this.work += size;
  }

  /** For JSON that is about to be compared. */
  readValues(count: number): void {
    if (count > BOUNDS.values) throw new PastBound();
    this.work += count;
  }

  /** Lets the process serve others, so that many large fields block it no longer than one does. */
  async pauseIfDue(): Promise<void> {
    if (this.work < WORK_BETWEEN_PAUSES) return;
    this.work = 0;
    await setImmediate();
  }
}
