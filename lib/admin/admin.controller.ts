import {
  type CanActivate,
  Controller,
  Delete,
  type ExecutionContext,
  Get,
  Post,
  Req,
  Res,
  SetMetadata,
  type Type,
  UseGuards,
} from '@nestjs/common';
import { Stage } from '../requests/stage.decorator.js';
import type { AdminWiring } from './admin.options.js';
import { Responder } from './http/responder.js';
import { OPERATIONS } from './operations/index.js';

const ROUTE = { GET: Get, POST: Post, DELETE: Delete };

/** What `@ApiExcludeController()` of @nestjs/swagger sets. These routes have an OpenAPI document of their own. */
const HiddenFromSwagger = SetMetadata('swagger/apiExcludeController', [true]);

/** A class for each mounting, because Nest keeps the path and the guards on the class. */
export function createController({ path, guards }: Required<AdminWiring>): Type {
  // A parameter decorator could supply the context too, but the application's global pipes would run on it.
  const contexts = new WeakMap<object, ExecutionContext>();
  const keepContext: CanActivate = {
    canActivate(context) {
      contexts.set(context.switchToHttp().getRequest<object>(), context);
      return true;
    },
  };

  @Controller(path)
  @HiddenFromSwagger
  @Stage('draft')
  @UseGuards(...guards, keepContext)
  class SnapshotsAdminController {
    constructor(readonly responder: Responder) {}
  }

  const route = (
    name: string,
    decorator: MethodDecorator,
    respond: (responder: Responder, context: ExecutionContext) => Promise<void>,
  ): void => {
    const { prototype } = SnapshotsAdminController;
    function value(this: SnapshotsAdminController, request: object): Promise<void> {
      return respond(this.responder, contexts.get(request)!);
    }
    const descriptor = {
      value: Object.defineProperty(value, 'name', { value: name }),
      writable: true,
      configurable: true,
    };
    Object.defineProperty(prototype, name, descriptor);
    Req()(prototype, name, 0);
    Res()(prototype, name, 1);
    decorator(prototype, name, descriptor);
  };

  route('page', Get(), (responder, context) => responder.page(context));
  for (const operation of OPERATIONS) {
    route(operation.name, ROUTE[operation.method](`api/${operation.path}`), (responder, context) =>
      responder.answer(operation, context),
    );
  }
  return SnapshotsAdminController;
}
