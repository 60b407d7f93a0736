/** Counts, not clocks, so that a value is shown in the same way on every machine. */
export const BOUNDS = {
  /** Levels of elements or nodes inside each other. It keeps every recursion far from the stack's end. */
  depth: 100,
  /** Paragraphs, list items, table rows or lines in one value. */
  blocks: 200_000,
  /** Runs of text with one format, images and cells in one block. A browser is slow to lay out more. */
  spans: 10_000,
  /** Cells in one row of a table. */
  cells: 200,
  /** Characters in the name of a format or an attribute. */
  nameLength: 1_000,
  /** Marks of a change in one block. */
  marks: 2_000,
  /** Blocks that each value has and the other has not. */
  changedBlocks: 10_000,
  /** Insertions and deletions in one alignment, apart from the items that only one side has. */
  edits: 2_000,
  /** The work of reading one value, or of comparing two. A step is about one character read or one word compared. */
  steps: 20_000_000,
};

class PastBound extends Error {}

export class Budget {
  private stepsLeft = BOUNDS.steps;

  spend(steps: number): void {
    this.stepsLeft -= steps;
    if (this.stepsLeft < 0) throw new PastBound();
  }
}

export function checkBound(bound: keyof typeof BOUNDS, count: number): void {
  if (count > BOUNDS[bound]) throw new PastBound();
}

/** The result of work that has a budget of its own, or undefined if it passes a bound. */
export function withBudget<Result>(work: (budget: Budget) => Result): Result | undefined {
  try {
    return work(new Budget());
  } catch (error) {
    if (error instanceof PastBound) return undefined;
    throw error;
  }
}
