import { parseNumber } from '../releases/release-number.js';
import type { Release } from '../releases/release.js';
import { checkFields, Factory, timeOf } from './factory.js';

/** Builds unreleased releases of live, numbered `1.0.0`, `1.1.0` and so on. `defaults` apply to each. */
export function releaseFactory(defaults: Partial<Release> = {}): Factory<Release> {
  return new Factory<Release>((sequence, given) => {
    const release: Release = {
      id: String(sequence),
      number: parseNumber(given.number ?? defaults.number ?? `1.${sequence - 1}.0`).text,
      message: '',
      from: 'live',
      copied: false,
      metadata: {},
      author: null,
      createdAt: timeOf(sequence),
      releasedAt: null,
    };
    checkFields({ ...defaults, ...given }, Object.keys(release));
    return { ...release, ...defaults, ...given, number: release.number };
  });
}
