import type { TableCheckKind } from './checks.js';

export interface Problem {
  /** `schedules` and `feed` come only from `health`. */
  kind: 'drift' | 'triggers' | 'schedules' | 'feed' | TableCheckKind;
  /** The entity's name, if the problem is in its records. */
  type: string | null;
  /** How many records, schedules or subscribers it concerns, and the keys of the first five. */
  count: number;
  keys: string[];
  message: string;
}

/** The first keys, and how many more there are. */
export function nameKeys({ count, keys }: Pick<Problem, 'count' | 'keys'>): string {
  return `${keys.join(', ')}${count > keys.length ? ` and ${count - keys.length} more` : ''}`;
}
