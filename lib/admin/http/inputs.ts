import * as z from 'zod';
import { checkInput, flag, objectOf } from '../../errors/check-input.js';
import { pointFromText, SnapshotsError } from '../../index.js';

// The parameters, and the properties of bodies. An error text completes the sentence "<field> must be".

export function invalid(field: string, problem: string): SnapshotsError {
  return new SnapshotsError('INVALID_ARGUMENT', `${field} ${problem}`, { field });
}

export function parseInputs(subject: string, shape: z.ZodRawShape, given: Record<string, unknown>): object {
  try {
    return checkInput(subject, objectOf(shape), given);
  } catch (error) {
    const { message, details } = error as SnapshotsError;
    const field = String(details.field);
    if (!isPoint(shape[field]) || given[field] === undefined) throw error;
    throw new SnapshotsError('INVALID_POINT', message, details);
  }
}

/** PostgreSQL can hold neither NUL nor half a surrogate pair. */
export function text(expected: string): z.ZodString {
  return z
    .string(expected)
    .refine((given) => !/[\0\p{Surrogate}]/u.test(given), expected)
    .describe(`Must be ${expected}.`);
}

/** A text that stands for a value. `read` gives undefined for one that does not. */
function written<Value>(expected: string, read: (given: string) => Value | undefined): z.ZodType<Value> {
  return text(expected).transform((input, { issues }) => {
    const value = read(input);
    if (value === undefined) issues.push({ code: 'custom', message: expected, input });
    return value!;
  });
}

export const json = written('JSON, such as {"reason":"Typo"}', (given) => {
  try {
    return JSON.parse(given) as unknown;
  } catch {
    return undefined;
  }
});

export const moment = written('a time with its zone, such as 2030-01-31T09:00:00Z', (given) => {
  const point = pointFromText(`draft:${given}`) as { at: Date; exact?: string } | null;
  return point?.exact ? undefined : point?.at;
}).meta({ format: 'date-time' });

export const serial = (of: string): z.ZodString => text(`the id of ${of}`).regex(/^\d{1,18}$/);

export const point = written(
  'draft, live, baseline, snapshot:<id>, release:<number>, draft:<time> or live:<time>',
  (given) => pointFromText(given) ?? undefined,
);

export function isPoint(input: z.core.$ZodType | undefined): boolean {
  return (input instanceof z.ZodOptional ? input.unwrap() : input) === point;
}

/** A query holds only texts. */
export const toggle = z.preprocess(
  (given) => (given === 'true' || given === 'false' ? given === 'true' : given),
  flag,
);

const limit = z.preprocess(
  (given) => (typeof given === 'string' && /^[1-9]\d{0,8}$/.test(given) ? Number(given) : given),
  z.int('a whole number from 1').min(1).meta({ default: 50 }),
);

export const PAGING = { limit: limit.optional(), cursor: text('the "next" of the page before').optional() };

/** In the query, because a path cannot carry every id: browsers resolve `..`, and Fastify limits its length. */
export const RECORD = {
  type: text('the name of a versioned entity'),
  id: text('the key as text; for a composite key, a JSON array of texts'),
};

export const addresses = z.array(
  objectOf(RECORD),
  'an array of records, each with its type and its id as text',
);
export const texts = (expected: string): z.ZodType<string[]> => z.array(text('text'), expected);
export const holds = z.array(
  objectOf({ ...RECORD, properties: texts('an array of names, such as ["title"]').optional() }),
  'an array of records, each with its type and its id as text',
);
export const message = text('text').optional();
export const override = text('the reason to publish what is not approved').optional();
export const locale = text('a locale, such as en').optional();
