import { type CustomDecorator, type ExecutionContext, SetMetadata } from '@nestjs/common';
import type { Point } from '../database/scope.js';

export const STAGE = 'nestjs-snapshots:stage';

/** Chooses a point for a request. It runs before the guards. With undefined, `requestStage` decides. */
export type PointSelector = (context: ExecutionContext) => Point | undefined | Promise<Point | undefined>;

/** Makes a controller or a route, with its guards and pipes, read at a point. */
export function Stage(point: Point | PointSelector): CustomDecorator {
  return SetMetadata(STAGE, { point });
}
