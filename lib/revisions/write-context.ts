import { jsonInput } from '../database/json-input.js';
import type { Limits } from '../database/limits.js';
import type { Author, WriteContext } from '../database/scope.js';

/** The largest integer of PostgreSQL. After it the numbers start again, long after any transaction has ended. */
const LAST_NUMBER = 2 ** 31 - 1;
let lastGiven = 0;

/** Checks a context and copies it, so that a later change to the caller's object is not stored. */
export function writeContext(
  given: unknown,
  author: Author | null | undefined,
  limits: Limits,
  code: 'INVALID_ARGUMENT' | 'INVALID_OPTIONS' = 'INVALID_ARGUMENT',
): WriteContext | undefined {
  if (given === undefined || given === null) return undefined;
  const json = jsonInput('context', given, limits, code);
  lastGiven = (lastGiven % LAST_NUMBER) + 1;
  return {
    number: lastGiven,
    data: JSON.parse(json),
    author: author ? withoutNames(author) : undefined,
  };
}

function withoutNames({ type, id, onBehalfOf }: Author): Author {
  return onBehalfOf ? { type, id, onBehalfOf: withoutNames(onBehalfOf) } : { type, id };
}
