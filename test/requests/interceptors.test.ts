import { AsyncResource } from 'node:async_hooks';
import { type CallHandler, Controller, Get, Injectable, UseInterceptors } from '@nestjs/common';
import { MessagePattern } from '@nestjs/microservices';
import { Stage, StageService } from 'nestjs-snapshots';
import { catchError, mergeMap, Observable } from 'rxjs';
import { describe, expect, it } from 'vitest';
import { Blog, shareBlog } from './support/blog.js';
import { ADAPTERS, adapterOf, text } from './support/http.js';
import { askService, hybridSetup } from './support/messages.js';

const serve = shareBlog();
const connection = new AsyncResource('connection');

/** Answers from the callback of a connection, which knows nothing of the request. */
function reply(error?: Error): Observable<string> {
  return new Observable((subscriber) =>
    connection.runInAsyncScope(() => {
      if (error) return subscriber.error(error);
      subscriber.next('reply');
      subscriber.complete();
    }),
  );
}

class Limit {
  intercept(_, next: CallHandler) {
    return reply().pipe(mergeMap(() => next.handle()));
  }
}

@Injectable()
class AddTitle {
  constructor(private readonly blog: Blog) {}

  intercept(_, next: CallHandler) {
    const title = () => this.blog.title();
    return next.handle().pipe(mergeMap(title), catchError(title));
  }
}

@Injectable()
class ChooseLive {
  constructor(private readonly stages: StageService) {}

  intercept(_, next: CallHandler) {
    return this.stages.run('live', () => next.handle());
  }
}

@Injectable()
class BindLive {
  constructor(private readonly stages: StageService) {}

  intercept(_, next: CallHandler) {
    return this.stages.run('live', () => reply().pipe(mergeMap(this.stages.bind(() => next.handle()))));
  }
}

@Controller()
@Stage('live')
class SiteController {
  constructor(private readonly blog: Blog) {}

  @Get('limited')
  @MessagePattern('limited')
  @UseInterceptors(Limit)
  limited() {
    return this.blog.title();
  }

  @Get('replied')
  @MessagePattern('replied')
  @UseInterceptors(AddTitle)
  replied() {
    return reply();
  }

  @Get('failed')
  @MessagePattern('failed')
  @UseInterceptors(AddTitle)
  failed() {
    return reply(new Error('The service is down.'));
  }

  @Get('chosen')
  @MessagePattern('chosen')
  @Stage('draft')
  @UseInterceptors(ChooseLive, Limit)
  chosen() {
    return this.blog.title();
  }

  @Get('bound')
  @MessagePattern('bound')
  @Stage('draft')
  @UseInterceptors(BindLive)
  bound() {
    return this.blog.title();
  }
}

const ROUTES = ['limited', 'replied', 'failed', 'chosen', 'bound'];

describe('a point holds after an interceptor or a handler goes on from the callback of a connection', () => {
  it.each(ADAPTERS)('on %s', async (name) => {
    const app = await serve({ adapter: adapterOf(name), controllers: [SiteController] });
    for (const route of ROUTES) expect(await text(app, route), route).toBe('public');
  });

  it('in a microservice', async () => {
    const app = await serve(hybridSetup(SiteController));
    for (const route of ROUTES) expect(await askService(app, route), route).toBe('public');
  });
});
