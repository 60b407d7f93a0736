import { z } from 'zod';
import { shown } from './shown.js';
import { SnapshotsError, type SnapshotsErrorCode } from './snapshots.error.js';

// The error text of a schema completes the sentence "<name> must be", as in z.boolean('true or false').

export const flag = z.boolean('true or false');

/** An object whose keys may each be left out. Any other key is refused, so that a misspelt option is never ignored. */
export function optionsOf<Shape extends z.ZodRawShape>(
  shape: Shape,
): z.ZodObject<{ [Key in keyof Shape]: z.ZodOptional<Shape[Key]> }, z.core.$strict> {
  return objectOf(shape).partial();
}

/** As `optionsOf`, but a key is required unless its schema is optional. */
export function objectOf<Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape, z.core.$strict> {
  const known = `It takes: ${Object.keys(shape).join(', ') || 'nothing'}`;
  return z.strictObject(shape, {
    error: ({ code }) => (code === 'unrecognized_keys' ? known : `an object. ${known}`),
  });
}

export function oneOf<const Values extends readonly string[]>(
  values: Values,
): z.ZodEnum<z.core.util.ToEnum<Values[number]>> {
  return z.enum(values, `one of: ${values.join(', ')}`);
}

/** The value as the schema gives it. `subject` names the whole value in a message, such as "The last argument of publish". */
export function checkInput<Schema extends z.ZodType>(
  subject: string,
  schema: Schema,
  value: unknown,
  code: SnapshotsErrorCode = 'INVALID_ARGUMENT',
): z.output<Schema> {
  const result = schema.safeParse(value, { reportInput: true });
  if (result.success) return result.data;

  const [issue] = result.error.issues;
  const name = z.core.toDotPath(issue.path).slice(0, 200) || subject;
  const field = issue.code === 'unrecognized_keys' ? (issue.path[0] ?? issue.keys[0]) : issue.path[0];
  const details = field === undefined ? {} : { field: String(field).slice(0, 80) };
  throw new SnapshotsError(code, `${name} ${faultOf(issue)}.`, details);
}

function faultOf(issue: z.core.$ZodIssue): string {
  const { message, input } = issue;
  if (issue.code === 'unrecognized_keys') return `has no option ${shown(issue.keys[0])}. ${message}`;
  if (message.startsWith('an object.')) return `must be ${message}`;
  return input === undefined
    ? `is missing. It must be ${message}`
    : `must be ${message}, not ${shown(input)}`;
}
