/** An address may be built from content, so one that would run a script is dropped. */
export function safeUrl(url: unknown): string | null {
  const base = 'http://localhost';
  if (typeof url !== 'string' || !URL.canParse(url, base)) return null;
  return ['http:', 'https:'].includes(new URL(url, base).protocol) ? url : null;
}
