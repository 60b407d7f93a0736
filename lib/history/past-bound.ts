/** Ends the reading or the comparison of a value that has passed a bound. */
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
