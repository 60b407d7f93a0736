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
import { Stage } from '../index.js';
import type { AdminWiring } from './admin.options.js';
import { Responder } from './http/responder.js';
import { OPERATIONS } from './operations/index.js';

const ROUTE = { GET: Get, POST: Post, DELETE: Delete };

/** What `@ApiExcludeController()` of @nestjs/swagger sets. These routes have an OpenAPI document of their own. */
const HiddenFromSwagger = SetMetadata('swagger/apiExcludeController', [true]);

type Mounting = Required<Pick<AdminWiring, 'path' | 'guards'>>;

interface Route {
  name: string;
  decorator: MethodDecorator;
  respond: (responder: Responder, context: ExecutionContext) => Promise<void>;
}

/** The page has a controller of its own, so that middleware can be bound to it alone. */
export function createControllers(wiring: Mounting): { page: Type; api: Type } {
  const page: Route = {
    name: 'page',
    decorator: Get(),
    respond: (responder, context) => responder.page(context),
  };
  const operations = OPERATIONS.map((operation): Route => ({
    name: operation.name,
    decorator: ROUTE[operation.method](`api/${operation.path}`),
    respond: (responder, context) => responder.answer(operation, context),
  }));
  return { page: createController(wiring, [page]), api: createController(wiring, operations) };
}

/** A class for each mounting, because Nest keeps the path and the guards on the class. */
function createController({ path, guards }: Mounting, routes: Route[]): Type {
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

  for (const { name, decorator, respond } of routes) {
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
  }
  return SnapshotsAdminController;
}
