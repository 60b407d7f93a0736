import type { Point } from '../../database/scope.js';
import { SnapshotsError } from '../../errors/snapshots.error.js';
import { lastingName } from '../../rollback/restore-note.js';
import { baseline, isBaseline } from '../../points/baseline.js';
import type { JsonSchema } from './schema.js';

/** One parameter, or one property of a body. */
export interface Input<Value> {
  json: JsonSchema;
  /** Completes the sentence "<field> must be". */
  expected: string;
  /** Undefined for what is not valid. */
  parse(given: unknown): Value | undefined;
  isOptional?: boolean;
}

export type Inputs = Record<string, Input<unknown>>;
export type Parsed<Given extends Inputs> = {
  [Name in keyof Given]: Given[Name] extends Input<infer Value>
    ? Value | (Given[Name] extends { isOptional: true } ? undefined : never)
    : never;
};

export function invalid(field: string, problem: string): SnapshotsError {
  return new SnapshotsError('INVALID_ARGUMENT', `${field} ${problem}`, { field });
}

export function parseInputs(inputs: Inputs, source: Record<string, unknown>): Record<string, unknown> {
  return Object.fromEntries(
    Object.entries(inputs).map(([field, input]) => {
      const given = source[field];
      if (given === undefined && input.isOptional) return [field, undefined];
      if (given === undefined) throw invalid(field, `is missing. It must be ${input.expected}.`);
      const value = input.parse(given);
      if (value !== undefined) return [field, value];
      const code = input.parse === point.parse ? 'INVALID_POINT' : 'INVALID_ARGUMENT';
      throw new SnapshotsError(code, `${field} must be ${input.expected}.`, { field });
    }),
  );
}

export function optional<Value>(input: Input<Value>): Input<Value> & { isOptional: true } {
  return { ...input, isOptional: true };
}

/** PostgreSQL can hold neither NUL nor half a surrogate pair. */
const isText = (given: unknown): given is string =>
  typeof given === 'string' && !/[\0\p{Surrogate}]/u.test(given);

export function text(expected: string, pattern?: RegExp): Input<string> {
  return {
    json: { type: 'string', pattern: pattern?.source },
    expected,
    parse: (given) => (isText(given) && (pattern?.test(given) ?? true) ? given : undefined),
  };
}

export function choice<const Value extends string>(values: readonly Value[]): Input<Value> {
  return {
    json: { type: 'string', enum: values },
    expected: `one of: ${values.join(', ')}`,
    parse: (given) => values.find((value) => value === given),
  };
}

/** JSON, written as text. */
export const json: Input<unknown> = {
  json: { type: 'string', contentMediaType: 'application/json' },
  expected: 'JSON, such as {"reason":"Typo"}',
  parse(given) {
    try {
      return isText(given) ? (JSON.parse(given) as unknown) : undefined;
    } catch {
      return undefined;
    }
  },
};

export const flag: Input<boolean> = {
  json: { type: 'boolean' },
  expected: 'true or false',
  parse: (given) => (typeof given === 'boolean' ? given : undefined),
};

const MOMENT = /^([1-9]\d{3}-\d\d-\d\d)T\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:\d\d)$/;

export const moment: Input<Date> = {
  json: { type: 'string', format: 'date-time' },
  expected: 'a time with its zone, such as 2030-01-31T09:00:00Z',
  parse(given) {
    const match = isText(given) ? MOMENT.exec(given) : null;
    // Date would read the 30th of February as a day in March.
    if (!match || !new Date(match[1]).toJSON()?.startsWith(match[1])) return undefined;
    const date = new Date(match[0]);
    return date.getUTCFullYear() <= 9999 ? date : undefined;
  },
};

export const serial = (of: string): Input<string> => text(`the id of ${of}`, /^\d{1,18}$/);

export const point: Input<Point> = {
  json: { type: 'string', pattern: '^(draft|live|baseline|(snapshot|release|draft|live):.+)$' },
  expected: 'draft, live, baseline, snapshot:<id>, release:<number>, draft:<time> or live:<time>',
  parse(given) {
    if (given === 'draft' || given === 'live') return given;
    if (given === 'baseline') return baseline();
    const [, kind, rest] = (isText(given) && /^(\w+):(.+)$/.exec(given)) || [];
    if (kind === 'snapshot') {
      const [, snapshot, live] = /^(\d{1,18})(:live)?$/.exec(rest) ?? [];
      return snapshot ? { snapshot, ...(live && { stage: 'live' }) } : undefined;
    }
    if (kind === 'release') return { release: rest };
    if (kind !== 'draft' && kind !== 'live') return undefined;

    const [, time, cut] = /^(.+?)(?:~(\d{1,18}))?$/.exec(rest)!;
    const at = moment.parse(time);
    return at && { at, stage: kind, ...(cut && { exact: cut }) };
  },
};

/** A point of the past as `point` takes it. */
export function pointText(given: Point): string {
  const name = lastingName(given)!;
  return typeof given === 'object' && 'exact' in given && !isBaseline(given)
    ? `${name}~${given.exact}`
    : name;
}

/** `true` or `false` in a query. */
export const toggle: Input<boolean> = {
  json: { type: 'boolean' },
  expected: 'true or false',
  parse: (given) => (given === 'true' || given === 'false' ? given === 'true' : undefined),
};

export function texts(expected: string): Input<string[]> {
  return {
    json: { type: 'array', items: { type: 'string' } },
    expected,
    parse: (given) => (Array.isArray(given) && given.every(isText) ? given : undefined),
  };
}

const limit: Input<number> = {
  json: { type: 'integer', minimum: 1, default: 50 },
  expected: 'a whole number from 1',
  parse: (given) => (isText(given) && /^[1-9]\d{0,8}$/.test(given) ? Number(given) : undefined),
};

export const PAGING = { limit: optional(limit), cursor: optional(text('the "next" of the page before')) };

/** In the query, because a path cannot carry every id: browsers resolve `..`, and Fastify limits its length. */
export const RECORD = {
  type: text('the name of a versioned entity'),
  id: text('the key as text; for a composite key, a JSON array of texts'),
};

export const message = optional(text('text'));

export const locale = optional(text('a locale, such as en'));

export const addresses: Input<{ type: string; id: string }[]> = {
  json: {
    type: 'array',
    items: {
      type: 'object',
      properties: { type: RECORD.type.json, id: RECORD.id.json },
      required: ['type', 'id'],
    },
  },
  expected: 'an array of records, each with its type and its id as text',
  parse(given) {
    const isAddress = (one: Record<string, unknown> | null): one is { type: string; id: string } =>
      isText(one?.type) && isText(one.id);
    return Array.isArray(given) && given.every(isAddress) ? given : undefined;
  },
};
