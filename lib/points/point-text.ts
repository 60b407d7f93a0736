import type { Point } from '../database/scope.js';
import { checkPoint } from './check-point.js';

const TIME = /^([1-9]\d{3}-\d\d-\d\d)T\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:\d\d)$/;

/** The rows that each table had when it came under version control. It has no time: each table has its own. */
export function baseline(): Point {
  return { at: new Date(0), stage: 'draft', exact: '0' };
}

/** A point as text, such as `snapshot:12` or `live:2030-01-31T09:00:00Z`. Null for a batch or a preview, which change. */
export function pointToText(point: Point): string | null {
  checkPoint(point);
  if (typeof point === 'string') return point;
  if ('snapshot' in point) return `snapshot:${point.snapshot}${point.stage === 'live' ? ':live' : ''}`;
  if ('release' in point) return `release:${point.release}`;
  if (!('at' in point)) return null;
  if (point.exact === '0' && point.at.getTime() === 0) return 'baseline';
  return `${point.stage ?? 'draft'}:${point.at.toISOString()}${point.exact ? `~${point.exact}` : ''}`;
}

/** The point that `pointToText` has written. Null for any other text. */
export function pointFromText(text: string): Point | null {
  if (text === 'draft' || text === 'live') return text;
  if (text === 'baseline') return baseline();
  const [, snapshot, live] = /^snapshot:(\d{1,18})(:live)?$/.exec(text) ?? [];
  if (snapshot) return { snapshot, ...(live && { stage: 'live' }) };
  const [, release] = /^release:(.+)$/.exec(text) ?? [];
  if (release) return { release };

  const [, stage, time = '', exact] = /^(draft|live):(.+?)(?:~(\d{1,18}))?$/.exec(text) ?? [];
  const at = timeFromText(time);
  return at ? { at, stage: stage as 'draft' | 'live', ...(exact && { exact }) } : null;
}

function timeFromText(text: string): Date | null {
  const [, day] = TIME.exec(text) ?? [];
  // Date would read the 30th of February as a day in March.
  if (!day || !new Date(day).toJSON()?.startsWith(day)) return null;
  const date = new Date(text);
  return date.getUTCFullYear() <= 9999 ? date : null;
}
