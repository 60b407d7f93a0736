import type { Point } from '../database/scope.js';

/** The rows that each table had when it came under version control. It has no time: each table has its own. */
export function baseline(): Point {
  return { at: new Date(0), stage: 'draft', exact: '0' };
}

export function isBaseline(point: Point | undefined): boolean {
  return typeof point === 'object' && 'at' in point && point.exact === '0' && point.at.getTime() === 0;
}
