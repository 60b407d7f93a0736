import { toPlain } from '../../index.js';
import { jsonText } from '../json-text.js';

/** Past these, JSON would overflow the stack or the memory of a client. */
const MOST = { levels: 200, values: 300_000 };

/** A stored value as the API gives it. JSON that is too large or too deep goes whole, as text. */
export function plain(value: unknown): unknown {
  if (Buffer.isBuffer(value)) return `(${value.length} bytes)`;
  // JSON would write these as null.
  if (typeof value === 'number' && !Number.isFinite(value)) return String(value);
  if (isSmall(value)) return toPlain(value) ?? null;
  try {
    return JSON.stringify(value);
  } catch (error) {
    // Past the end of the stack it is a RangeError. Otherwise a transformer has made a cycle or a bigint.
    return error instanceof RangeError ? jsonText(value) : toPlain(value);
  }
}

function isSmall(root: unknown): boolean {
  const isBranch = (value: unknown): value is object =>
    typeof value === 'object' && value !== null && !(value instanceof Date);
  let level = [root].filter(isBranch);
  for (let [depth, count] = [1, 0]; level.length > 0; depth++) {
    const values = level.flatMap((branch): unknown[] => Object.values(branch));
    count += values.length;
    if (depth > MOST.levels || count > MOST.values) return false;
    level = values.filter(isBranch);
  }
  return true;
}
