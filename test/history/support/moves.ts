/** The fewest moves between two orders of the same items, by the textbook table of common subsequences. */
export function fewestMovesBetween(from: unknown[], to: unknown[]): number {
  let above: number[] = Array(to.length + 1).fill(0);
  for (const item of from) {
    const row = [0];
    to.forEach((other, at) => row.push(item === other ? above[at] + 1 : Math.max(above[at + 1], row[at])));
    above = row;
  }
  return from.length - above[to.length];
}
