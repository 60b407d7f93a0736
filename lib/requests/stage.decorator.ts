import { type CustomDecorator, type ExecutionContext, SetMetadata, UseFilters } from '@nestjs/common';
import type { Point } from '../database/scope.js';
import { ModuleCheck } from './module-check.js';

const STAGE = 'nestjs-snapshots:stage';

/** Chooses a point for a request. It runs before the guards. With undefined, `requestStage` decides. */
export type PointSelector = (context: ExecutionContext) => Point | undefined | Promise<Point | undefined>;

/** Makes a controller, a resolver, a gateway or one of their handlers, with its guards and pipes, read at a point. */
export function Stage(point: Point | PointSelector): CustomDecorator {
  const decorators = [SetMetadata(STAGE, { point }), ...(point === 'draft' ? [] : [UseFilters(ModuleCheck)])];
  const decorate = (...place: Parameters<MethodDecorator>): void => {
    for (const decorator of decorators) decorator(...place);
  };
  return Object.assign(decorate as MethodDecorator & ClassDecorator, { KEY: STAGE });
}

/** What `@Stage` says on a class or on a method. */
export function declaredPoint(target: object): Point | PointSelector | undefined {
  return (Reflect.getMetadata(STAGE, target) as { point: Point | PointSelector } | undefined)?.point;
}
