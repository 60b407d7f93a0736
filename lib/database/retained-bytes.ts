// Sizes in V8's heap on a 64-bit machine, rounded up.
const STRING = 24;
const CHARACTER = 2;
const OBJECT = 64;
const PROPERTY = 12;
/** An array that has been pushed to has room for 16 more items. */
const SPARE_ITEMS = 16 * 8;

/** An estimate of the heap that plain data keeps alive, on the high side. The data may have cycles. */
export function retainedBytes(data: unknown): number {
  const seen = new Set<object>();
  const waiting = [data];
  let bytes = 0;
  while (waiting.length > 0) {
    const value = waiting.pop();
    if (typeof value === 'string') bytes += STRING + CHARACTER * value.length;
    if (typeof value !== 'object' || value === null || seen.has(value)) continue;

    seen.add(value);
    const parts: unknown[] = value instanceof Map ? [...value].flat() : Object.values(value);
    bytes += OBJECT + PROPERTY * parts.length;
    if (Array.isArray(value) && parts.length > 0) bytes += SPARE_ITEMS;
    for (const part of parts) waiting.push(part);
  }
  return bytes;
}
