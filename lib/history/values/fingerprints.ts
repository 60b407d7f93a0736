import { createHash } from 'node:crypto';
import { type Branch, isBranch } from './json-value.js';

/** V8 hashes a longer string by its length alone, so a map would compare it with every other of that length. */
const LONGEST_KEY = 16_383;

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
    const key = typeof value === 'string' && value.length > LONGEST_KEY ? digestOf(value) : value;
    if (!numbers.has(key)) numbers.set(key, this.count++);
    return numbers.get(key)!;
  }
}

/** A bigint, which no JSON value is equal to. */
function digestOf(text: string): bigint {
  return BigInt(`0x${createHash('sha256').update(text, 'utf16le').digest('hex')}`);
}
