import { BOUNDS } from './budget.js';
import { isBranch } from './json-value.js';

/**
 * The number of values inside JSON, or Infinity as soon as it has passed the bound on those or on depth.
 * It is far quicker than comparing, so a value that is too large costs little.
 */
export function countValues(root: unknown): number {
  let count = 0;
  let level = isBranch(root) ? [root] : [];
  for (let depth = 1; level.length > 0; depth++) {
    if (depth > BOUNDS.depth) return Infinity;
    const next: typeof level = [];
    for (const branch of level) {
      const values: unknown[] = Array.isArray(branch) ? branch : Object.values(branch);
      count += values.length;
      if (count > BOUNDS.values) return Infinity;
      for (const value of values) if (isBranch(value)) next.push(value);
    }
    level = next;
  }
  return count;
}
