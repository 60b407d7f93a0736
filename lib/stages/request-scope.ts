import type { CallHandler, CanActivate, ExecutionContext, NestInterceptor } from '@nestjs/common';
import type { AbstractHttpAdapter } from '@nestjs/core';
import { Observable } from 'rxjs';
import type { Author, Point, Scope, ScopeValues } from '../database/scope.js';
import { checkAuthor } from '../revisions/author-context.js';
import { LIVE } from './pins.js';
import type { PointResolver } from './point-resolver.js';
import { type PointSelector, STAGE } from './stage.decorator.js';
import { stageAt } from './stage.service.js';

export interface RequestOptions {
  /** Where requests read unless a route says otherwise. Defaults to `'draft'`. */
  requestStage?: 'draft' | 'live' | PointSelector;
  /** Who makes a request. It runs after the guards, for HTTP, GraphQL and microservice requests. */
  author?: (context: ExecutionContext) => Author | null | undefined | Promise<Author | null | undefined>;
}

type Next = () => void;

/**
 * Gives each request its point and its author. A guard cannot wrap what follows it, so an HTTP request gets
 * a scope as it arrives, and the first guard puts the route's point into that. The first interceptor then
 * opens a scope of its own, which also serves transports that have no middleware.
 */
export class RequestScope implements CanActivate, NestInterceptor {
  private readonly opened = new WeakSet<ScopeValues>();
  private readonly chosen = new WeakMap<object, Pick<ScopeValues, 'stage'>>();

  constructor(
    private readonly scope: Scope,
    private readonly points: PointResolver,
    private readonly options: RequestOptions,
  ) {}

  mount(adapter: AbstractHttpAdapter): void {
    const open = (_request: unknown, _response: unknown, next: Next): void => {
      const values: ScopeValues =
        this.options.requestStage === 'live' ? { stage: { point: 'live', pin: LIVE } } : {};
      this.opened.add(values);
      this.scope.runApart(values, next);
    };
    if (adapter.getType() === 'fastify') {
      adapter.getInstance<{ addHook(name: string, hook: typeof open): void }>().addHook('onRequest', open);
    } else {
      adapter.use(open);
    }
  }

  async canActivate(context: ExecutionContext): Promise<boolean> {
    // The resolvers of one GraphQL request run side by side, so they cannot share a point.
    if (context.getType() !== 'http') return true;
    const stage = await this.stageOf(context);
    this.chosen.set(context.switchToHttp().getRequest<object>(), { stage });
    if (this.opened.has(this.scope.current)) this.scope.current.stage = stage;
    return true;
  }

  async intercept(context: ExecutionContext, next: CallHandler): Promise<Observable<unknown>> {
    const chosen =
      context.getType() === 'http' ? this.chosen.get(context.switchToHttp().getRequest<object>()) : undefined;
    const values: ScopeValues = { stage: chosen ? chosen.stage : await this.stageOf(context) };
    if (this.options.author) values.author = checkAuthor(await this.options.author(context));
    return new Observable((subscriber) => this.scope.run(values, () => next.handle().subscribe(subscriber)));
  }

  private async stageOf(context: ExecutionContext): Promise<ScopeValues['stage']> {
    const declared = [context.getHandler(), context.getClass()].map(
      (target) => (Reflect.getMetadata(STAGE, target) as { point: Point | PointSelector } | undefined)?.point,
    );
    for (const choice of [...declared, this.options.requestStage]) {
      const point = typeof choice === 'function' ? await choice(context) : choice;
      if (point !== undefined) return stageAt(this.points, point);
    }
    return undefined;
  }
}
