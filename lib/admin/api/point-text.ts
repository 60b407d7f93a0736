import type { Point } from '../../index.js';

// Points as the API writes them, such as `snapshot:12` or `live:2030-01-31T09:00:00Z`.

const MOMENT = /^([1-9]\d{3}-\d\d-\d\d)T\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:\d\d)$/;

export function readMoment(given: string): Date | undefined {
  const [, day] = MOMENT.exec(given) ?? [];
  // Date would read the 30th of February as a day in March.
  if (!day || !new Date(day).toJSON()?.startsWith(day)) return undefined;
  const date = new Date(given);
  return date.getUTCFullYear() <= 9999 ? date : undefined;
}

export function readPoint(given: string): Point | undefined {
  if (given === 'draft' || given === 'live') return given;
  if (given === 'baseline') return { at: new Date(0), stage: 'draft', exact: '0' };
  const [, snapshot, live] = /^snapshot:(\d{1,18})(:live)?$/.exec(given) ?? [];
  if (snapshot) return { snapshot, ...(live && { stage: 'live' }) };
  const [, release] = /^release:(.+)$/.exec(given) ?? [];
  if (release) return { release };

  const [, stage, time = '', exact] = /^(draft|live):(.+?)(?:~(\d{1,18}))?$/.exec(given) ?? [];
  const at = readMoment(time);
  return at && { at, stage: stage as 'draft' | 'live', ...(exact && { exact }) };
}

/** No point that a service hands out is a batch or a preview. */
export function pointText(point: Point): string {
  if (typeof point === 'string') return point;
  if ('snapshot' in point) return `snapshot:${point.snapshot}${point.stage === 'live' ? ':live' : ''}`;
  if ('release' in point) return `release:${point.release}`;
  const { at, stage = 'draft', exact } = point as Extract<Point, { at: Date }>;
  if (exact === '0' && at.getTime() === 0) return 'baseline';
  return `${stage}:${at.toISOString()}${exact === undefined ? '' : `~${exact}`}`;
}
