import { AsyncResource } from 'node:async_hooks';
import {
  Controller,
  Get,
  type MiddlewareConsumer,
  Module,
  Next,
  Version,
  VersioningType,
} from '@nestjs/common';
import { RouterModule } from '@nestjs/core';
import { fromPreview, fromRelease, ref, Stage, StageService } from 'nestjs-snapshots';
import request from 'supertest';
import { describe, expect, it } from 'vitest';
import type { Setup } from '../support/application.js';
import { Blog, Post, type Served, shareBlog } from './support/blog.js';
import { DRIVERS, graphqlSetup } from './support/graphql.js';
import { ADAPTERS, adapterOf, UnmarkedController } from './support/http.js';

const serve = shareBlog();
const requestOf = (context) => context.switchToHttp().getRequest();

@Controller('pages')
class PagesController {
  @Get('drafts') @Stage('draft') drafts() {}
  @Get('unmarked') unmarked() {}
  @Get('files/*') @Stage('live') file() {}
  @Get(':id') @Stage('live') one() {}
}

@Controller('versioned')
class VersionedController {
  @Get() @Version('1') @Stage('draft') first() {}
  @Get() @Version('2') @Stage('live') second() {}
}

@Controller('nested')
@Stage('live')
class NestedController {
  @Get() list() {}
}

@Module({ controllers: [NestedController] })
class NestedModule {}

@Controller('chosen')
class ChosenController {
  constructor(private readonly blog: Blog) {}

  @Get('visitors')
  @Stage((context) => (requestOf(context).isVisitor ? 'live' : 'draft'))
  visitors() {
    return this.blog.title();
  }

  @Get('users')
  @Stage((context) => (requestOf(context).user.isEditor ? 'draft' : 'live'))
  users() {}

  @Get('release/:number')
  @Stage(fromRelease({ param: 'number', allowDraft: true, allowUnreleased: true }))
  release() {}

  @Get('preview')
  @Stage(fromPreview({ query: 'preview' }))
  preview() {}
}

/** An application in which each kind of middleware loads the menu, and sends its title in a header. */
function withMenus(adapter: string, { imports = [], prepare, ...setup }: Setup = {}): Setup {
  let blog: Blog;
  const menu = (name: string) => async (_, response, next) => {
    (response.raw ?? response).setHeader(`x-menu-${name}`, await blog.title());
    next();
  };
  @Module({})
  class MenuModule {
    configure(consumer: MiddlewareConsumer) {
      consumer.apply(menu('module')).forRoutes('{*path}');
    }
  }
  return {
    adapter: adapterOf(adapter),
    controllers: [PagesController, ChosenController],
    ...setup,
    imports: [MenuModule, ...imports],
    async prepare(nest) {
      blog = nest.get(Blog);
      await prepare?.(nest);
      nest.use(menu('main'));
      if (adapter !== 'Fastify') return;
      const hook = (...args: Parameters<ReturnType<typeof menu>>) => void menu('hook')(...args);
      nest
        .getHttpAdapter()
        .getInstance()
        .addHook('onRequest', (a, b, done) => hook(a, b, done));
    },
  };
}

/** The titles that the middleware has read, each once. */
async function menuOf({ origin }: Served, path: string, headers = {}, verb = 'get'): Promise<string> {
  const response = await request(origin)[verb](path).set(headers);
  const menus = Object.entries(response.headers).filter(([name]) => name.startsWith('x-menu-'));
  return [...new Set(menus.map(([, title]) => title))].join();
}

async function expectMenus(app: Served, expected: Record<string, string>) {
  const menus = {};
  for (const path of Object.keys(expected)) menus[path] = await menuOf(app, path);
  expect(menus).toEqual(expected);
}

describe.each(ADAPTERS)('middleware on %s', (adapter) => {
  it("reads its route's point, and live where there is no route", async () => {
    const app = await serve(withMenus(adapter));
    await expectMenus(app, {
      '/pages/7': 'public',
      '/pages/files/a/b': 'public',
      '/pages/drafts?x=1': 'DRAFT',
      '/pages/unmarked': 'DRAFT',
      '/nowhere': 'public',
    });
    expect(await menuOf(app, '/pages/7', {}, 'head')).toBe('public');
    expect(await menuOf(app, '/pages/drafts', {}, 'head')).toBe('DRAFT');
    expect(await menuOf(app, '/pages/drafts', {}, 'post')).toBe('public');
  });

  it("reads the draft only before a route that asks for it, under defaultStage: 'live'", async () => {
    const app = await serve(withMenus(adapter, { options: { defaultStage: 'live' } }));
    await expectMenus(app, { '/pages/drafts': 'DRAFT', '/pages/unmarked': 'public', '/nowhere': 'public' });
  });

  it('may write in an application that has no @Stage', async () => {
    const prepare = (nest) =>
      nest.use(async (_, response) => response.end(await nest.get(Blog).write('new')));
    const app = await serve({ adapter: adapterOf(adapter), prepare });
    await request(app.origin).get('/anything').expect(200, 'new');
  });

  it('keeps the point after one that goes on from the callback of a connection', async () => {
    const connection = new AsyncResource('connection');
    const session = (_request, _response, next) => connection.runInAsyncScope(next);
    @Module({})
    class SessionModule {
      configure(consumer: MiddlewareConsumer) {
        const menu = async (_, response, next) => {
          response.setHeader('x-menu-after-session', await app.blog.title());
          next();
        };
        consumer.apply(session, menu, session).forRoutes('{*path}');
      }
    }
    const prepare = (nest) => {
      const stages = nest.get(StageService);
      nest.use((incoming, _, next) => (incoming.headers['x-visitor'] ? stages.run('live', next) : next()));
      nest.use(session);
      if (adapter === 'Fastify') nest.getHttpAdapter().getInstance().addHook('onRequest', session);
    };
    const controllers = [PagesController, UnmarkedController];
    const app: Served = await serve(withMenus(adapter, { imports: [SessionModule], controllers, prepare }));
    await expectMenus(app, { '/pages/7': 'public', '/pages/drafts': 'DRAFT' });
    await request(app.origin).get('/unmarked').set('x-visitor', 'yes').expect(200, 'public');
  });

  it('finds a route under a prefix, a module path and a version in the address', async () => {
    const app = await serve(
      withMenus(adapter, {
        controllers: [VersionedController, PagesController],
        imports: [NestedModule, RouterModule.register([{ path: 'site', module: NestedModule }])],
        prepare: (nest) => nest.setGlobalPrefix('api').enableVersioning({ type: VersioningType.URI }),
      }),
    );
    await expectMenus(app, {
      '/api/site/nested': 'public',
      '/api/v1/versioned': 'DRAFT',
      '/api/v2/versioned': 'public',
      '/api/pages/unmarked': 'DRAFT',
    });
  });

  it('finds a route by the version in a header', async () => {
    const prepare = (nest) => nest.enableVersioning({ type: VersioningType.HEADER, header: 'x-version' });
    const app = await serve(withMenus(adapter, { controllers: [VersionedController], prepare }));
    expect(await menuOf(app, '/versioned', { 'x-version': '1' })).toBe('DRAFT');
    expect(await menuOf(app, '/versioned', { 'x-version': '2' })).toBe('public');
  });

  it("reads the release or the preview that a route's function names, and never the draft", async () => {
    const app = await serve(withMenus(adapter));
    const number = adapter === 'Express' ? '1.0.0' : '2.0.0';
    await app.releases.create({ number, from: 'draft' });
    const { token } = await app.previews.create({ record: ref(Post, 1) });
    await expectMenus(app, {
      [`/chosen/release/${number}`]: 'DRAFT',
      '/chosen/release/9.9.9': 'public',
      [`/chosen/preview?preview=${token}`]: 'DRAFT',
      '/chosen/preview?preview=wrong': 'public',
      '/chosen/visitors': 'public',
      '/chosen/users': 'public',
    });
    await request(app.origin).get('/chosen/visitors').expect(200, 'DRAFT');
    await request(app.origin).get('/chosen/release/9.9.9').expect(404);
  });

  it('gets the draft from a function as requestStage only if no middleware can change its answer', async () => {
    const requestStage = (context) => {
      const { headers } = requestOf(context);
      if (headers['x-editor']) return 'draft';
      return requestOf(context).isVisitor ? 'live' : 'draft';
    };
    const app = await serve(withMenus(adapter, { options: { requestStage } }));
    expect(await menuOf(app, '/pages/unmarked', { 'x-editor': 'yes' })).toBe('DRAFT');
    expect(await menuOf(app, '/pages/unmarked')).toBe('public');
    expect(await menuOf(app, '/pages/7', { 'x-editor': 'yes' })).toBe('public');
  });
});

describe('middleware on Express', () => {
  it('follows a request that is rewritten', async () => {
    const rewritten = { '/pages/unmarked': '/pages/7', '/en/7': '/pages/7', '/en/drafts': '/pages/drafts' };
    const prepare = (nest) =>
      nest.use((incoming, _, next) => {
        incoming.url = rewritten[incoming.url];
        next();
      });
    const app = await serve(withMenus('Express', { prepare }));
    await expectMenus(app, { '/pages/unmarked': 'public', '/en/7': 'public', '/en/drafts': 'DRAFT' });
  });

  it('tells routes apart by their host, and reads live where one may pass the request on', async () => {
    @Controller({ host: 'editors.example' })
    class EditorsController {
      @Get('home') home() {}
    }
    @Controller()
    class SiteController {
      @Get('home') @Stage('live') home() {}
      @Get('passing') pass(@Next() next) {
        next();
      }
      @Get('passing') @Stage('live') passed() {}
    }
    const app = await serve(withMenus('Express', { controllers: [EditorsController, SiteController] }));
    expect(await menuOf(app, '/home', { host: 'editors.example' })).toBe('DRAFT');
    await expectMenus(app, { '/home': 'public', '/HOME/': 'public', '/passing': 'public' });
  });

  it.runIf(process.env.NEST_MAJOR === '12')(
    'follows the order into which Nest sorts the routes',
    async () => {
      @Controller()
      class SortedController {
        @Get(':any') any() {}
        @Get('home') @Stage('live') home() {}
      }
      const prepare = (nest) => nest.config.setRouteResolutionStrategy('specificity');
      const app = await serve(withMenus('Express', { controllers: [SortedController], prepare }));
      await expectMenus(app, { '/home': 'public', '/other': 'DRAFT' });
    },
  );
});

it.each(DRIVERS)(
  'middleware reads live before a GraphQL endpoint of %s that has a @Stage',
  async (driver) => {
    const app = await serve(withMenus(driver === 'Apollo' ? 'Express' : 'Fastify', graphqlSetup(driver)));
    const { headers, body } = await request(app.origin)
      .post('/graphql')
      .send({ query: '{ unmarked { title } }' });
    expect([headers['x-menu-main'], body.data.unmarked.title]).toEqual(['public', 'DRAFT']);
  },
);
