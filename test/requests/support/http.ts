import { PassThrough, Readable } from 'node:stream';
import {
  Catch,
  Controller,
  Get,
  type MiddlewareConsumer,
  Module,
  Post as HttpPost,
  Scope,
  Sse,
  StreamableFile,
  UseFilters,
  UseGuards,
} from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import { EventEmitter2 } from '@nestjs/event-emitter';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { Stage, StageService } from 'nestjs-snapshots';
import { defer, fromEvent, mergeMap, take } from 'rxjs';
import { expect } from 'vitest';
import type { Setup } from '../../support/application.js';
import { Blog, LookingGuard, Post, type Served, way } from './blog.js';

export const ADAPTERS = ['Express', 'Fastify'] as const;

export const adapterOf = (name: string) =>
  name === 'Fastify' ? new FastifyAdapter({ forceCloseConnections: true }) : undefined;

@Catch()
class ReadingFilter {
  constructor(
    private readonly blog: Blog,
    private readonly host: HttpAdapterHost,
  ) {}

  async catch(_, context) {
    this.host.httpAdapter.reply(context.switchToHttp().getResponse(), await this.blog.title(), 200);
  }
}

@Controller('unmarked')
export class UnmarkedController {
  constructor(
    readonly blog: Blog,
    readonly stages: StageService,
    readonly events: EventEmitter2,
  ) {}

  @Get()
  @UseGuards(LookingGuard)
  title() {
    return this.blog.title();
  }

  @HttpPost()
  @UseGuards(LookingGuard)
  afterBody() {
    return this.blog.title();
  }

  @HttpPost('write')
  write() {
    return this.blog.write('by http');
  }

  @Get('failure')
  @UseFilters(ReadingFilter)
  fail() {
    throw new Error('For the filter.');
  }

  @Get('editors')
  @Stage('draft')
  @UseGuards({ canActivate: () => false })
  @UseFilters(ReadingFilter)
  forEditors() {}

  @Get('file')
  file() {
    const { blog } = this;
    async function* titles() {
      for (let count = 0; count < 3; count++) yield `${await blog.title()} ${' '.repeat(100_000)}`;
    }
    return new StreamableFile(Readable.from(titles(), { objectMode: false }));
  }

  @Get('rows')
  async rows() {
    const rows = await this.blog.manager.createQueryBuilder(Post, 'post').where('post.id = 1').stream();
    const output = new PassThrough();
    rows.on('data', async (row: any) => output.end(`${row.post_title} ${await this.blog.title()}`));
    return new StreamableFile(output);
  }

  @Sse('now')
  now() {
    return defer(async () => ({ data: await this.blog.title() }));
  }

  @Sse('bound')
  bound() {
    return this.onPublished(this.stages.bind(async () => ({ data: await this.blog.title() })));
  }

  private onPublished(read: () => Promise<{ data: string }>) {
    return fromEvent(this.events, 'content.published').pipe(take(1), mergeMap(read));
  }

  @Sse('unbound')
  unbound() {
    return this.onPublished(async () => ({ data: await this.blog.title() }));
  }
}

@Controller('live')
@Stage('live')
class LiveController extends UnmarkedController {}

@Controller({ path: 'scoped', scope: Scope.REQUEST })
@Stage('live')
class ScopedController extends UnmarkedController {}

export const text = async ({ origin }: Served, path: string, init?: RequestInit) =>
  (await fetch(`${origin}/${path}`, init)).text();

const postJson = (app: Served, path: string) =>
  text(app, path, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ filler: 'x'.repeat(90_000) }),
  });

/** Listens to an event stream, while an editor publishes another post. */
async function afterPublishing(app: Served, path: string): Promise<string> {
  const answer = text(app, path);
  await expect.poll(() => app.events.listenerCount('content.published')).toBe(1);
  await app.stages.run('draft', async () => {
    await app.blog.write(`edited for ${app.origin}`);
    await app.publishing.publish(await app.manager.findOneBy(Post, { id: 2 }));
  });
  return answer;
}

const sitemap = (blog: () => Blog) => async (_, response) => response.end(await blog().title());

/** A module whose middleware is made from one of the application's providers. */
function withMiddleware(
  token,
  make: (provider) => (...args: any[]) => unknown,
): Pick<Setup, 'imports' | 'prepare'> {
  let provider;
  @Module({})
  class MiddlewareModule {
    configure(consumer: MiddlewareConsumer) {
      consumer.apply((...args) => make(provider)(...args)).forRoutes('{*path}');
    }
  }
  return { imports: [MiddlewareModule], prepare: (nest) => (provider = nest.get(token)) };
}

export const HTTP_WAYS = ADAPTERS.flatMap((adapter) => {
  const on = (name: string, reads: number, setup: () => Setup, ask: (app: Served) => Promise<unknown>) =>
    way(
      `${adapter}: ${name}`,
      reads,
      () => ({
        adapter: adapterOf(adapter),
        controllers: [UnmarkedController, LiveController, ScopedController],
        ...setup(),
      }),
      ask,
    );
  const plain = () => ({});
  const requestsLive = { requestStage: 'live' } as const;
  const inMain = (options: Setup['options']) => (): Setup => ({
    options,
    async prepare(nest) {
      const handler = sitemap(() => nest.get(Blog));
      if (adapter === 'Express') return nest.use('/sitemap', handler);
      await nest.register(async (plugin) => plugin.get('/sitemap', () => nest.get(Blog).title()));
    },
  });
  const choosing = (point) =>
    withMiddleware(StageService, (stages) => (_, __, next) => stages.run(point, next));

  return [
    on('a route and its guard', 2, plain, (app) => text(app, 'live')),
    on('a route with a long body', 2, plain, (app) => postJson(app, 'live')),
    on('a request-scoped controller', 2, plain, (app) => text(app, 'scoped')),
    on('an exception filter', 1, plain, (app) => text(app, 'live/failure')),
    on(
      'the filter of a request for the draft that a guard refuses',
      1,
      () => ({ options: requestsLive }),
      (app) => text(app, 'unmarked/editors'),
    ),
    on('a file that is made as it is sent', 3, plain, (app) => text(app, 'live/file')),
    on('the data handler of a stream of rows', 2, plain, (app) => text(app, 'live/rows')),
    on('server-sent events', 1, plain, (app) => text(app, 'live/now')),
    on('server-sent events after a publish, with bind', 1, plain, (app) =>
      afterPublishing(app, 'live/bound'),
    ),
    on('server-sent events after a publish, without bind', 1, plain, (app) =>
      afterPublishing(app, 'live/unbound'),
    ),
    on(
      'server-sent events after a publish, with defaultStage',
      1,
      () => ({ options: { defaultStage: 'live' } }),
      (app) => afterPublishing(app, 'live/unbound'),
    ),
    on('a handler in main.ts, with requestStage', 1, inMain(requestsLive), (app) => text(app, 'sitemap')),
    on('a handler in main.ts, with defaultStage', 1, inMain({ defaultStage: 'live' }), (app) =>
      text(app, 'sitemap'),
    ),
    on(
      'a handler in main.ts, with a function as requestStage',
      1,
      inMain({ requestStage: async () => 'live' as const }),
      (app) => text(app, 'sitemap'),
    ),
    on(
      "a module's middleware",
      1,
      () => ({ options: requestsLive, ...withMiddleware(Blog, (blog) => sitemap(() => blog)) }),
      (app) => text(app, 'unmarked'),
    ),
    on(
      'a route after a middleware has chosen live',
      2,
      () => choosing('live'),
      (app) => text(app, 'unmarked'),
    ),
    on(
      'the same with a long body',
      2,
      () => choosing('live'),
      (app) => postJson(app, 'unmarked'),
    ),
    on(
      "a route's own @Stage after a middleware has chosen the draft",
      2,
      () => choosing('draft'),
      (app) => text(app, 'live'),
    ),
  ];
});
