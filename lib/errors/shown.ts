import { inspect } from 'node:util';

const SHOWN = 80;

/** The beginning of a wrong value, for a message. It may be of any size and type, and have cycles. */
export function shown(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value.slice(0, SHOWN));
  return inspect(value, { depth: 1, breakLength: Infinity }).slice(0, SHOWN);
}
