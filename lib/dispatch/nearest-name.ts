/** The name that the fewest typing mistakes would turn into the given one, and their number. Case does not count. */
export function nearestName(
  given: string,
  names: Iterable<string>,
): { name: string; mistakes: number } | undefined {
  let nearest: { name: string; mistakes: number } | undefined;
  for (const name of names) {
    const mistakes = editDistance(given.toLowerCase(), name.toLowerCase());
    if (!nearest || mistakes < nearest.mistakes) nearest = { name, mistakes };
  }
  return nearest;
}

/** Levenshtein's distance. Each row holds the distances from one beginning of `from` to every beginning of `to`. */
function editDistance(from: string, to: string): number {
  let above = Array.from({ length: to.length + 1 }, (_, length) => length);
  for (let row = 0; row < from.length; row++) {
    const current = [row + 1];
    for (let column = 0; column < to.length; column++) {
      const replaced = above[column] + Number(from[row] !== to[column]);
      current.push(Math.min(replaced, above[column + 1] + 1, current[column] + 1));
    }
    above = current;
  }
  return above[to.length];
}
