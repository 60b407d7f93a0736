import type { Point } from '../database/scope.js';

/** The rows that each table had when it came under version control. It has no time: each table has its own. */
export function baseline(): Point {
  return { at: new Date(0), stage: 'draft', exact: '0' };
}

export function isBaseline(point: Point | undefined): boolean {
  return typeof point === 'object' && 'at' in point && point.exact === '0' && point.at.getTime() === 0;
}

/** A batch and a preview change, so they have no name that lasts. */
export function lastingName(point: Point | undefined): string | undefined {
  if (isBaseline(point)) return 'baseline';
  if (typeof point !== 'object') return point;
  if ('snapshot' in point) return `snapshot:${point.snapshot}${point.stage === 'live' ? ':live' : ''}`;
  if ('release' in point) return `release:${point.release}`;
  if (!('at' in point)) return undefined;
  return `${point.stage ?? 'draft'}:${point.at.toISOString()}${point.exact ? `~${point.exact}` : ''}`;
}

/** The point that `lastingName` has named. */
export function pointNamed(name: string): Point {
  if (name === 'baseline') return baseline();
  if (name === 'draft' || name === 'live') return name;
  const [, kind, value, live, exact] = /^(\w+):(.+?)(:live)?(?:~(-?\d+))?$/.exec(name)!;
  if (kind === 'release') return { release: value };
  if (kind === 'snapshot') return { snapshot: value, ...(live && { stage: 'live' }) };
  return { at: new Date(value), stage: kind as 'draft' | 'live', ...(exact && { exact }) };
}
