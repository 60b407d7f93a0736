import { type Branch, isBranch } from './json-value.js';

/** Gives JSON values numbers that are equal exactly if the values are. Each branch is read once. */
export class Fingerprints {
  private readonly ofLeaves = new Map<unknown, number>();
  private readonly ofDescriptions = new Map<unknown, number>();
  private readonly ofBranches = new Map<Branch, number>();
  private count = 0;

  of(value: unknown): number {
    if (value instanceof Date) return this.numbered(this.ofDescriptions, `date ${value.getTime()}`);
    if (!isBranch(value)) return this.numbered(this.ofLeaves, value);
    let fingerprint = this.ofBranches.get(value);
    if (fingerprint === undefined) {
      fingerprint = this.numbered(this.ofDescriptions, this.describe(value));
      this.ofBranches.set(value, fingerprint);
    }
    return fingerprint;
  }

  private describe(branch: Branch): string {
    if (Array.isArray(branch)) return `[${branch.map((item) => this.of(item)).join()}`;
    const keys = Object.keys(branch).sort();
    return `{${keys.map((key) => `${this.of(key)}:${this.of(branch[key])}`).join()}`;
  }

  private numbered(numbers: Map<unknown, number>, value: unknown): number {
    if (!numbers.has(value)) numbers.set(value, this.count++);
    return numbers.get(value)!;
  }
}
