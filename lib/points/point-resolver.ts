import { Injectable } from '@nestjs/common';
import type { Cache } from '../database/caches.js';
import { Database, type ManagerOption } from '../database/database.js';
import type { Pin, Point } from '../database/scope.js';
import { HEAD } from '../database/sql-constants.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { DRAFT, LIVE } from '../stages/pins.js';
import { checkPoint, checkSnapshotId } from './check-point.js';
import { type OverlayPoint, PreviewPins } from './preview-pins.js';
import { ReleasePoints } from './release-points.js';

/** A point of the whole site fails if pruning has removed anything that it showed. Work on one graph checks that itself. */
type Extent = 'site' | 'graph';
type PinsOf<Points> = { [Index in keyof Points]: Pin };
type Reading = [isLive: boolean, isForGraph: boolean];

/** Checks a point and finds its cut. */
@Injectable()
export class PointResolver {
  /** A snapshot's cut never changes. Each read checks for itself that the cut has not been pruned. */
  private readonly snapshots: Cache<Pin>;

  constructor(
    private readonly database: Database,
    private readonly releases: ReleasePoints,
    private readonly overlays: PreviewPins,
  ) {
    this.snapshots = database.caches.create('snapshots');
  }

  /** Runs work with the pins of these points. */
  at<const Points extends Point[], Options extends ManagerOption, Result>(
    points: Points,
    extent: Extent,
    options: Options,
    read: (pins: PinsOf<Points>, options: Options) => Promise<Result>,
  ): Promise<Result> {
    return this.reading(points, options, async (within) => {
      const pins: Pin[] = [];
      for (const point of points) pins.push(await this.pin(point, extent, within));
      return read(pins as PinsOf<Points>, within);
    });
  }

  /**
   * Runs work that resolves these points. The pin of a batch or a preview lasts only as long as its transaction.
   * See revisions/held-overlay.sql.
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
  async resolveForStage(point: Point, options: ManagerOption = {}): Promise<Pin> {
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

  async pin(point: Point, extent: Extent, options: ManagerOption): Promise<Pin> {
    if (point === 'draft') return DRAFT;
    if (point === 'live') return LIVE;
    if (isOverlay(point)) return this.overlays.forCall(point, options);
    if ('release' in point) return this.releases.pin(point, options);

    const reading: Reading = [point.stage === 'live', extent === 'graph'];
    if ('snapshot' in point) return this.snapshot(checkSnapshotId(point.snapshot), reading, options);
    return point.exact === undefined
      ? this.database.value('snapshots.pin_time($1, $2, $3)', [point.at.toISOString(), ...reading], options)
      : this.database.value('snapshots.pin_cut($2, $1, $3)', [point.exact, ...reading], options);
  }

  private async snapshot(id: string, reading: Reading, options: ManagerOption): Promise<Pin> {
    const name = [id, ...reading].join();
    const known = this.snapshots.get(name);
    if (known) return known;
    const pin = await this.database.value<Pin | null>(
      'snapshots.pin_snapshot($1, $2, $3)',
      [id, ...reading],
      options,
    );
    if (!pin) throw snapshotNotFound(id);
    if (pin.cut !== HEAD) this.snapshots.set(name, pin);
    return pin;
  }
}

/** Every point passes here before it is read, so this is where it is checked. */
function isOverlay(point: Point): point is OverlayPoint {
  checkPoint(point);
  return typeof point === 'object' && ('batch' in point || 'preview' in point);
}

export function snapshotNotFound(id: string): SnapshotsError {
  return new SnapshotsError(
    'NOT_FOUND',
    `There is no snapshot ${id}. Check the id; it may also have been pruned.`,
  );
}
