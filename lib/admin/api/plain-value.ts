import { toPlain } from '../../content/to-plain.js';
import { jsonText } from '../../history/json-text.js';
import { countValues } from '../../history/values/count-values.js';

/** A stored value as the API gives it. JSON that is too large or too deep to compare goes whole, as text. */
export function plain(value: unknown): unknown {
  if (Buffer.isBuffer(value)) return `(${value.length} bytes)`;
  // JSON would write these as null.
  if (typeof value === 'number' && !Number.isFinite(value)) return String(value);
  if (Number.isFinite(countValues(value))) return toPlain(value) ?? null;
  try {
    return JSON.stringify(value);
  } catch (error) {
    // Past the end of the stack it is a RangeError. Otherwise a transformer has made a cycle or a bigint.
    return error instanceof RangeError ? jsonText(value) : toPlain(value);
  }
}
