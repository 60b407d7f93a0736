import * as z from 'zod';
import { shown } from './shown.js';
import { SnapshotsError, type SnapshotsErrorCode } from './snapshots.error.js';

// The error text of a schema completes the sentence "<name> must be", as in z.boolean('true or false').
// A text with a full stop is the whole rest of the sentence. If it begins with "has", it speaks of the object around.

export const flag = z.boolean('true or false');

export const isFunction = (value: unknown): boolean => typeof value === 'function';
export const callback = z.custom<() => unknown>(isFunction, 'a function');

export function countUpTo(most: number): z.ZodInt {
  return z.int(`a whole number from 1 to ${most}`).min(1).max(most);
}

/** An object whose keys may each be left out. Any other key is refused, so that a misspelt option is never ignored. */
export function optionsOf<Shape extends z.ZodRawShape>(
  shape: Shape,
): z.ZodObject<{ [Key in keyof Shape]: z.ZodOptional<Shape[Key]> }, z.core.$strict> {
  return objectOf(shape).partial();
}

/** As `optionsOf`, but a key is required unless its schema is optional. */
export function objectOf<Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape, z.core.$strict> {
  const known = `It takes: ${Object.keys(shape).join(', ') || 'nothing'}.`;
  return z.strictObject(shape, {
    error: (issue) =>
      issue.code === 'unrecognized_keys'
        ? `has no option ${shown(issue.keys[0])}. ${known}`
        : `must be an object. ${known}`,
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
  // A promise has no keys, so it would pass for an object with every option left out.
  if (value instanceof Promise) throw new SnapshotsError(code, `${subject} is a promise. Await it first.`);
  const result = schema.safeParse(value, { reportInput: true });
  if (result.success) return result.data;

  const issue = innermost(firstOf(result.error.issues));
  const isUnknown = issue.code === 'unrecognized_keys';
  const path = isUnknown ? [...issue.path, issue.keys[0]] : issue.path;
  const name = z.core.toDotPath(issue.message.startsWith('has ') ? path.slice(0, -1) : path).slice(0, 200);
  // The stack shows which call had a wrong argument. It does not show where a wrong setting was written.
  const named = code === 'INVALID_ARGUMENT' ? name : `${subject}: ${name}`;
  const details = path.length === 0 ? {} : { field: String(path[0]).slice(0, 80) };
  throw new SnapshotsError(code, `${name ? named : subject} ${faultOf(issue)}`, details);
}

/** A misspelt key comes first, because it may be why another is missing. */
function firstOf(issues: z.core.$ZodIssue[]): z.core.$ZodIssue {
  return issues.find(({ code }) => code === 'unrecognized_keys') ?? issues[0];
}

/** If a value has the type of one member of a union, the mistake is inside it. */
function innermost(issue: z.core.$ZodIssue): z.core.$ZodIssue {
  if (issue.code !== 'invalid_union') return issue;
  const [inner, other] = issue.errors
    .map(firstOf)
    .filter(({ path, code }) => path.length > 0 || code === 'unrecognized_keys');
  return inner && !other ? innermost({ ...inner, path: [...issue.path, ...inner.path] }) : issue;
}

function faultOf({ message, input }: z.core.$ZodIssue): string {
  if (message.endsWith('.')) return message;
  return input === undefined
    ? `is missing. It must be ${message}.`
    : `must be ${message}, not ${shown(input)}.`;
}
