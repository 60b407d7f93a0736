// The script of the page uses this file too, so it imports nothing of Node's.

/** As `JSON.stringify`, for any depth. A bigint becomes text, and an object that comes a second time becomes null. */
export function jsonText(root: unknown): string {
  const parts: string[] = [];
  const seen = new Set<object>();
  const pending: (string | { value: unknown })[] = [{ value: root }];
  for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
    if (typeof next === 'string') {
      parts.push(next);
      continue;
    }
    const { value } = next;
    if (typeof value !== 'object' || value === null || value instanceof Date) {
      parts.push(JSON.stringify(typeof value === 'bigint' ? String(value) : value) ?? 'null');
    } else if (seen.has(value)) {
      parts.push('null');
    } else {
      const isArray = Array.isArray(value);
      const entries = Object.entries(value);
      seen.add(value);
      parts.push(isArray ? '[' : '{');
      pending.push(isArray ? ']' : '}');
      for (let index = entries.length - 1; index >= 0; index--) {
        const [key, inner] = entries[index];
        const comma = index > 0 ? ',' : '';
        pending.push({ value: inner }, isArray ? comma : `${comma}${JSON.stringify(key)}:`);
      }
    }
  }
  return parts.join('');
}
