import { PastBound } from '../past-bound.js';
import { BOUNDS, type Budget } from './budget.js';
import { type Branch, isBranch } from './json-value.js';

/** Gives JSON values numbers that are equal exactly if the values are. Each branch is read once. */
export class Fingerprints {
  private readonly ofLeaves = new Map<unknown, number>();
  private readonly ofDescriptions = new Map<unknown, number>();
  private readonly ofBranches = new Map<Branch, number>();
  private count = 0;

  constructor(private readonly budget: Budget) {}

  of(value: unknown, depth = 1): number {
    if (value instanceof Date) return this.numbered(this.ofDescriptions, `date ${value.getTime()}`);
    if (!isBranch(value)) return this.numbered(this.ofLeaves, value);
    let fingerprint = this.ofBranches.get(value);
    if (fingerprint === undefined) {
      fingerprint = this.numbered(this.ofDescriptions, this.describe(value, depth));
      this.ofBranches.set(value, fingerprint);
    }
    return fingerprint;
  }

  private describe(branch: Branch, depth: number): string {
    if (depth > BOUNDS.depth) throw new PastBound();
    if (Array.isArray(branch)) {
      this.budget.read(branch.length);
      return `[${branch.map((item) => this.of(item, depth + 1)).join()}`;
    }
    const keys = Object.keys(branch).sort();
    this.budget.read(keys.length);
    return `{${keys.map((key) => `${this.of(key)}:${this.of(branch[key], depth + 1)}`).join()}`;
  }

  private numbered(numbers: Map<unknown, number>, value: unknown): number {
    if (!numbers.has(value)) numbers.set(value, this.count++);
    return numbers.get(value)!;
  }
}
