import { Injectable } from '@nestjs/common';
import { ContentModel } from '../content/content-model.js';
import type { ContentTarget } from '../content/content-options.js';
import { nameOf } from '../content/declarations.js';
import { ONLY_MANAGER } from '../database/call-options.js';
import { Database, type ManagerOption } from '../database/database.js';
import type { Point, Stage } from '../database/scope.js';
import { checkInput } from '../errors/check-input.js';
import { shown } from '../errors/shown.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { DRAFT } from '../stages/pins.js';
import { PointResolver } from './point-resolver.js';
import { PointSources } from '../stages/point-sources.js';

/** Sends the application's own repositories and query builders to live, a snapshot, a release, a time or a preview. */
@Injectable()
export class StageService {
  constructor(
    private readonly database: Database,
    private readonly model: ContentModel,
    private readonly points: PointResolver,
    private readonly sources: PointSources,
  ) {}

  /** Runs `work` with every read at the point. Outside the draft, a write to versioned content fails. */
  async run<Result>(
    point: Point,
    work: () => Result | Promise<Result>,
    options?: ManagerOption,
  ): Promise<Result> {
    checkWork('run', work);
    if (options !== undefined) checkInput('The last argument of run', ONLY_MANAGER, options);
    return this.database.scope.run(
      { stage: await stageAt(this.points, point, options), isChosen: true },
      work,
    );
  }

  /** A function that runs at the point, and with the author, of the request or the `run` that is in force now. */
  bind<Arguments extends unknown[], Result, This = unknown>(
    fn: (this: This, ...args: Arguments) => Result,
  ): (this: This, ...args: Arguments) => Result {
    checkWork('bind', fn);
    return this.database.scope.bind(fn);
  }

  active(): Point {
    return this.database.scope.current.stage?.point ?? 'draft';
  }

  /** For SQL that is sent through another client: what to put after FROM or JOIN to read an entity at the active point. */
  tableName(entity: ContentTarget): string {
    const { dataSource, scope } = this.database;
    if (!dataSource.hasMetadata(entity)) {
      throw new SnapshotsError(
        'INVALID_ARGUMENT',
        `${nameOf(entity)} is not an entity of the data source. Add it to "entities".`,
      );
    }
    const table = this.model.find(entity);
    return table?.metadata
      ? this.sources.of(table, scope.current.stage?.pin ?? DRAFT)
      : this.sources.asTypeOrmWrites(dataSource.getMetadata(entity));
  }

  /** For trusted work such as seeding: what `work` changes goes live at once, and nothing else that is pending. */
  async writeLive<Result>(work: () => Result | Promise<Result>): Promise<Result> {
    checkWork('writeLive', work);
    await this.database.liveQueue.pass();
    const captureCheck = { hasPassed: false };
    return this.database.scope.run(
      { stage: undefined, isChosen: true, writesGoLive: true, captureCheck },
      work,
    );
  }
}

/** These calls may wrap each read, so they do without a schema. */
function checkWork(method: string, work: unknown): void {
  if (typeof work === 'function') return;
  throw new SnapshotsError('INVALID_ARGUMENT', `${method} takes a function, not ${shown(work)}.`);
}

export async function stageAt(
  points: PointResolver,
  point: Point,
  options?: ManagerOption,
): Promise<Stage | undefined> {
  if (point === 'draft') return undefined;
  const pin = await points.resolveForStage(point, options);
  return {
    point:
      typeof point === 'object' && 'release' in point ? { release: pin.release ?? point.release } : point,
    pin,
  };
}
