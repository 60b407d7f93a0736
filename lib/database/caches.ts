import { LRUCache } from 'lru-cache';
import { retainedBytes } from './retained-bytes.js';

const MEGABYTE = 2 ** 20;

/** The most that each cache keeps. docs/performance.md states the sum. */
const MEGABYTES = {
  statements: 40,
  builtTexts: 8,
  routes: 12,
  catalog: 8,
  routineBodies: 4,
  preparedNames: 4,
  previews: 32,
  snapshots: 0.5,
  releases: 0.5,
  releasePins: 0.5,
  warnings: 1,
  warnedStatements: 1,
  eventNames: 0.5,
};

/** One entry may take half of a cache, so that it never pushes all others out. */
const LARGEST_SHARE = 0.5;

/**
 * Forgets what was used longest ago. A value is measured when it is set, so it must not grow later.
 *
 * A part of a string keeps the whole string alive, and that cannot be measured. So a key is copied here, and
 * a value with parts of other strings must be copied by the caller. `structuredClone` does that.
 */
export class Cache<Value extends NonNullable<unknown>> extends LRUCache<string, Value> {
  constructor(name: keyof typeof MEGABYTES) {
    const maxSize = MEGABYTES[name] * MEGABYTE;
    super({
      maxSize,
      maxEntrySize: maxSize * LARGEST_SHARE,
      sizeCalculation: (value, key) => retainedBytes([key, value]),
    });
  }

  override set(key: string, value: Value): this {
    return super.set(structuredClone(key), value);
  }
}

/** All that one application remembers of its database. */
export class Caches {
  private readonly forgetters: (() => void)[] = [];

  create<Value extends NonNullable<unknown>>(name: keyof typeof MEGABYTES): Cache<Value> {
    const cache = new Cache<Value>(name);
    this.onForget(() => cache.clear());
    return cache;
  }

  onForget(forget: () => void): void {
    this.forgetters.push(forget);
  }

  /** For when the history has been emptied or replaced, so that an id or a name may stand for something else. */
  forget(): void {
    for (const forget of this.forgetters) forget();
  }
}
