import type { PathChange } from '../diff.js';
import { alignArrays } from './align-arrays.js';
import { BOUNDS, type Budget, PastBound, withinBounds } from './budget.js';
import { countValues } from './count-values.js';
import { Fingerprints } from './fingerprints.js';
import { type Branch, isBranch, ownValue, shapeOf } from './json-value.js';

type Path = PathChange['path'];

/** The changes inside a JSON value, in the order of the document. Undefined past a bound. */
export function pathChanges(from: Branch, to: Branch, budget: Budget): PathChange[] | undefined {
  return withinBounds(() => {
    // That bounds the depth too, and so each recursion below.
    budget.readValues(countValues(from) + countValues(to));
    const finder = new ChangeFinder(budget);
    finder.compare(from, to, []);
    return finder.changes;
  });
}

class ChangeFinder {
  readonly changes: PathChange[] = [];
  private readonly fingerprints = new Fingerprints();

  constructor(private readonly budget: Budget) {}

  compare(from: unknown, to: unknown, path: Path): void {
    if (this.fingerprints.of(from) === this.fingerprints.of(to)) return;
    if (!isBranch(from) || !isBranch(to) || shapeOf(from) !== shapeOf(to)) this.add({ path, from, to });
    else if (Array.isArray(from) && Array.isArray(to)) this.compareArrays(from, to, path);
    else this.compareObjects(from, to, path);
  }

  private compareObjects(from: Branch, to: Branch, path: Path): void {
    for (const key of new Set([...Object.keys(from), ...Object.keys(to)])) {
      this.compare(ownValue(from, key), ownValue(to, key), [...path, key]);
    }
  }

  private compareArrays(from: unknown[], to: unknown[], path: Path): void {
    const { staying, moved } = alignArrays(from, to, this.fingerprints, this.budget);
    const movedAway = new Set(moved.map((pair) => pair.from));
    const origins = new Map(moved.map((pair) => [pair.to, pair.from]));

    let next = { from: 0, to: 0 };
    for (const pair of [...staying, { from: from.length, to: to.length }]) {
      for (let index = next.from; index < pair.from; index++) {
        if (!movedAway.has(index)) this.add({ path: [...path, index], from: from[index], to: undefined });
      }
      for (let index = next.to; index < pair.to; index++) {
        this.addArrival(from, origins.get(index), to[index], [...path, index]);
      }
      if (pair.to < to.length) this.compare(from[pair.from], to[pair.to], [...path, pair.to]);
      next = { from: pair.from + 1, to: pair.to + 1 };
    }
  }

  /** An item that is new at its place: it was added, or it moved there. */
  private addArrival(oldItems: unknown[], movedFrom: number | undefined, item: unknown, path: Path): void {
    if (movedFrom === undefined) return this.add({ path, from: undefined, to: item });
    this.add({ path, from: oldItems[movedFrom], to: item, movedFrom });
    this.compare(oldItems[movedFrom], item, [...path]);
  }

  private add(change: PathChange): void {
    if (this.changes.push(change) > BOUNDS.pathChanges) throw new PastBound();
  }
}
