import { Injectable } from '@nestjs/common';
import type { Cache } from '../database/caches.js';
import { Database, type ManagerOption } from '../database/database.js';
import { CURSOR_PART } from '../database/paging.js';
import type { Pin, Point } from '../database/scope.js';
import { HEAD } from '../database/sql-constants.js';
import { checkDate } from '../database/stored-text.js';
import { shown } from '../errors/shown.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { ExactPoint } from './exact-point.js';
import { type OverlayPoint, OverlayPoints } from './overlay-points.js';
import { DRAFT, LIVE } from '../stages/pins.js';
import { ReleasePoints } from './release-points.js';

/** The keys of each kind of point. The first is required. */
const SHAPES = [['snapshot'], ['release', 'served'], ['at', 'stage'], ['batch'], ['preview']];

type Extent = 'site' | 'graph';

/** Checks a point and finds its cut. */
@Injectable()
export class PointResolver {
  /** A snapshot's cut never changes. Each read checks for itself that the cut has not been pruned. */
  private readonly snapshots: Cache<Pin>;

  constructor(
    private readonly database: Database,
    private readonly releases: ReleasePoints,
    private readonly overlays: OverlayPoints,
  ) {
    this.snapshots = database.caches.create('snapshots');
  }

  /** For reading the whole site. It fails if pruning has removed anything that the point showed. */
  resolve(point: Point, options: ManagerOption = {}): Promise<Pin> {
    return this.pin(point, 'site', options);
  }

  /** For work on one record's graph, which checks for itself what pruning has taken from that graph. */
  resolveForGraph(point: Point, options: ManagerOption = {}): Promise<Pin> {
    return this.pin(point, 'graph', options);
  }

  /**
   * Runs a read that resolves these points. Where nothing can be written, the pin of a batch or a preview lasts only
   * as long as its transaction. See revisions/held-overlay.sql.
   */
  async reading<Options extends ManagerOption, Result>(
    points: Point[],
    options: Options,
    read: (options: Options) => Promise<Result>,
  ): Promise<Result> {
    if (!points.some(isOverlay) || this.database.inTransaction(options)) return read(options);
    return this.database.transaction(options, (manager) => read({ ...options, manager }));
  }

  /** For the application's own queries. */
  resolveForStage(point: Point, options: ManagerOption = {}): Promise<Pin> {
    if (!isOverlay(point)) return this.pin(point, 'site', options);
    this.database.scope.current.makePrivate?.();
    return this.overlays.forStage(point, options);
  }

  /** For a point that is stored, to be read later. */
  async resolveToKeep(point: Point, extent: Extent, options: ManagerOption): Promise<Pin> {
    if (!isOverlay(point)) return this.pin(point, extent, options);
    throw new SnapshotsError(
      'INVALID_POINT',
      'A batch or a preview changes as live does, so it cannot be pinned. Give a snapshot, a release or a time.',
    );
  }

  private async pin(point: Point, extent: Extent, options: ManagerOption): Promise<Pin> {
    if (point === 'draft') return DRAFT;
    if (point === 'live') return LIVE;
    if (isOverlay(point)) return this.overlays.forCall(point, options);
    if (point instanceof ExactPoint) {
      const parameters = [point.stage === 'live', point.cut, extent === 'graph'];
      return this.database.value<Pin>('snapshots.pin_cut($1, $2, $3)', parameters, options);
    }
    if (hasOneShape(point)) {
      if ('snapshot' in point) return this.snapshot(checkSnapshotId(point.snapshot), extent, options);
      if ('release' in point) return this.releases.pin(point, options);
      if (['draft', 'live'].includes(point.stage ?? 'draft')) {
        const moment = checkDate('at', point.at, 'INVALID_POINT');
        return this.database.value<Pin>(
          'snapshots.pin_time($1, $2, $3)',
          [moment, point.stage === 'live', extent === 'graph'],
          options,
        );
      }
    }
    throw new SnapshotsError(
      'INVALID_POINT',
      "A point is 'draft', 'live', { snapshot: id }, { release: number }, { at: Date, stage?: 'draft' | 'live' }, " +
        '{ batch: id } or { preview: token }.',
    );
  }

  private async snapshot(id: string, extent: Extent, options: ManagerOption): Promise<Pin> {
    const known = this.snapshots.get(`${extent} ${id}`);
    if (known) return known;
    const pin = await this.database.value<Pin | null>(
      'snapshots.pin_snapshot($1, $2)',
      [id, extent === 'graph'],
      options,
    );
    if (!pin) throw snapshotNotFound(id);
    if (pin.cut !== HEAD) this.snapshots.set(`${extent} ${id}`, pin);
    return pin;
  }
}

/** A key that was ignored, such as `stage` beside `snapshot`, would show the draft to a caller who expects live. */
function hasOneShape(point: unknown): boolean {
  if (typeof point !== 'object' || point === null) return false;
  const shapes = SHAPES.filter(([name]) => name in point);
  return (
    shapes.length === 1 &&
    Object.entries(point).every(([key, value]) => value === undefined || shapes[0].includes(key))
  );
}

function isOverlay(point: Point): point is OverlayPoint {
  return hasOneShape(point) && typeof point === 'object' && ('batch' in point || 'preview' in point);
}

export function checkSnapshotId(id: unknown): string {
  if (typeof id !== 'object' && CURSOR_PART.bigint.test(String(id))) return String(id);
  throw new SnapshotsError('INVALID_POINT', `snapshot must be the id of a snapshot, not ${shown(id)}.`);
}

export function snapshotNotFound(id: string): SnapshotsError {
  return new SnapshotsError(
    'NOT_FOUND',
    `There is no snapshot ${id}. Check the id; it may also have been pruned.`,
  );
}
