/** A timestamp as the log spells it, in UTC if it has a zone. */
const STORED = /^(?:-?infinity|\d{4,}-\d\d-\d\d \d\d:\d\d:\d\d(?:\.\d{0,5}[1-9])?(?<zone>\+00)?(?: BC)?)$/;
/** The digits of a time that a `Date` drops. */
const MICROSECONDS = /:\d\d\.\d{3}(\d{1,3})/;

export function isTimestampType(type: string): boolean {
  return type.startsWith('timestamp');
}

const isZoned = (type: string): boolean => type === 'timestamp with time zone';

/** Whether an id is a timestamp's text just as the log has it, so that no `Date` need come between. */
export function isStoredTime(given: unknown, type: string): given is string {
  const match = typeof given === 'string' ? STORED.exec(given) : null;
  return match !== null && (match[0].endsWith('infinity') || isZoned(type) === Boolean(match.groups!.zone));
}

/** The key for a time. `given` is the id that it was read from, which may be text with more digits. */
export function encodeTime(time: Date, type: string, given?: unknown): string {
  const shifted = new Date(time.getTime() - (isZoned(type) ? 0 : time.getTimezoneOffset() * 60_000));
  const microseconds = typeof given === 'string' ? (MICROSECONDS.exec(given)?.[1] ?? '') : '';
  const text = shifted.toISOString().replace('T', ' ').replace('Z', microseconds);
  return text.replace(/\.?0*$/, '') + (isZoned(type) ? '+00' : '');
}

/** The `Date` for a key, or undefined if none is exactly that time. */
export function decodeTime(key: string, type: string): Date | undefined {
  const time = new Date(key.replace(' ', 'T').replace(/\+00$/, 'Z'));
  return !Number.isNaN(time.getTime()) && encodeTime(time, type) === key ? time : undefined;
}
