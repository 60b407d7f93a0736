import { Controller, Get, Inject, Injectable, Post as HttpPost, Scope, UseGuards } from '@nestjs/common';
import { ContextIdFactory } from '@nestjs/core';
import { EventPattern, MessagePattern } from '@nestjs/microservices';
import { SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
import DataLoader from 'dataloader';
import { ref, Stage, StageService } from 'nestjs-snapshots';
import { describe, expect, it, onTestFinished } from 'vitest';
import { Blog, Post, type Served, shareBlog } from './support/blog.js';
import { ADAPTERS, adapterOf, text } from './support/http.js';
import { askGateway, askService, clientOf, gatewaySetup, hybridSetup } from './support/messages.js';

const serve = shareBlog();
const options = { author: () => ({ type: 'User', id: '7' }) };

@Injectable({ scope: Scope.TRANSIENT })
class Footer {
  title: Promise<string>;
  constructor(blog: Blog) {
    this.title = blog.title();
  }
}

const HEADER = {
  provide: 'header',
  scope: Scope.REQUEST,
  inject: [Blog],
  useFactory: (blog) => blog.title(),
};

@Injectable({ scope: Scope.REQUEST })
class Menu {
  title: Promise<string>;
  loader: DataLoader<number, string>;
  write: (title: string) => Promise<string>;

  constructor(
    blog: Blog,
    stages: StageService,
    readonly footer: Footer,
    @Inject('header') readonly header: string,
  ) {
    this.title = blog.title();
    this.loader = new DataLoader(stages.bind(async () => [await blog.title()]));
    this.write = stages.bind((title) => blog.write(title));
  }

  /** What a constructor, a factory, a transient provider and a loader have read, each title once. */
  async titles() {
    const titles = await Promise.all([this.title, this.header, this.footer.title, this.loader.load(1)]);
    return [...new Set(titles)].join();
  }
}

const PROVIDERS = [Menu, Footer, HEADER];

@Injectable({ scope: Scope.REQUEST })
class MenuGuard {
  looking: Promise<void>;
  constructor(blog: Blog) {
    this.looking = blog.look();
  }

  async canActivate() {
    await this.looking;
    return true;
  }
}

@Controller()
@Stage('live')
class MenuController {
  constructor(
    private readonly menu: Menu,
    private readonly stages: StageService,
  ) {}

  @Get('inside')
  @MessagePattern('inside')
  @Stage('draft')
  async inside() {
    const own = this.stages.bind(() => this.menu.loader.load(1));
    return (await this.stages.run('live', () => Promise.all([this.menu.loader.load(1), own()]))).join();
  }

  @Get('live')
  @MessagePattern({ read: 'live' })
  @UseGuards(MenuGuard)
  live() {
    return this.menu.titles();
  }

  @Get('draft')
  @MessagePattern('draft')
  @Stage('draft')
  draft() {
    return this.menu.titles();
  }

  @HttpPost('chosen')
  @Stage((context) => context.switchToHttp().getRequest().body.point)
  chosen() {
    return this.menu.titles();
  }

  @Get('write')
  @MessagePattern('write')
  @Stage('draft')
  write() {
    return this.menu.write(`bound ${Math.random()}`);
  }
}

const lastAuthor = async (app: Served) => (await app.history.revisions(ref(Post, 2))).items[0].author;

describe("a request-scoped provider is created at its handler's point", () => {
  it.each(ADAPTERS)('on %s', async (name) => {
    const app = await serve({
      options,
      adapter: adapterOf(name),
      controllers: [MenuController],
      providers: PROVIDERS,
    });
    const choose = (point: unknown) =>
      text(app, 'chosen', {
        method: 'POST',
        headers: { 'content-type': 'application/json' },
        body: JSON.stringify({ point }),
      });
    expect([await text(app, 'live'), await text(app, 'draft')]).toEqual(['public', 'DRAFT']);
    expect(app.blog.seen).toEqual(['public', 'DRAFT']);
    expect([await choose('live'), await choose('draft')]).toEqual(['public', 'DRAFT']);
    expect(JSON.parse(await choose({ snapshot: 999 }))).toMatchObject({ statusCode: 404 });
    expect(await text(app, 'inside')).toBe('public,DRAFT');
    await text(app, 'write');
    expect(await lastAuthor(app)).toEqual(options.author());
  });

  it('in a microservice', async () => {
    const app = await serve({ ...hybridSetup(MenuController, options), providers: PROVIDERS });
    expect([await askService(app, { read: 'live' }), await askService(app, 'draft')]).toEqual([
      'public',
      'DRAFT',
    ]);
    expect(await askService(app, 'inside')).toBe('public,DRAFT');
    await askService(app, 'write');
    expect(await lastAuthor(app)).toEqual(options.author());
  });

  it('and at live if the handlers of an event differ', async () => {
    @Controller()
    class Listeners {
      constructor(
        private readonly menu: Menu,
        private readonly blog: Blog,
      ) {}

      @EventPattern('happened') first() {}

      @EventPattern('happened')
      @Stage('live')
      async second() {
        this.blog.seen.push(await this.menu.titles());
      }
    }
    const app = await serve({ ...hybridSetup(Listeners), providers: PROVIDERS });
    clientOf(app).emit('happened', {});
    await expect.poll(() => app.blog.seen).toEqual(['public']);
  });

  // Nest 11 has no request-scoped gateways.
  it.runIf(process.env.NEST_MAJOR === '12')("and at live if a gateway's handlers differ", async () => {
    @WebSocketGateway()
    class MenuGateway {
      constructor(private readonly menu: Menu) {}

      @SubscribeMessage('live')
      @Stage('live')
      async live() {
        return { event: 'answer', data: await this.menu.titles() };
      }

      @SubscribeMessage('write')
      async write() {
        return { event: 'answer', data: await this.menu.write('by a gateway') };
      }
    }
    const app = await serve({
      ...gatewaySetup('ws', MenuGateway, options),
      providers: [MenuGateway, ...PROVIDERS],
    });
    expect(await askGateway('ws', app, 'live')).toBe('public');
    await askGateway('ws', app, 'write');
    expect(await lastAuthor(app)).toEqual(options.author());
  });
});

it.each(['header', Symbol('header')])('a scoped factory can be resolved by the token %s', async (token) => {
  const app = await serve({ providers: [{ ...HEADER, provide: token }] });
  expect(await app.nest.resolve(token)).toBe('DRAFT');
  expect(await app.stages.run('live', () => app.nest.resolve(token))).toBe('public');
});

describe.each([
  ['a durable provider', { scope: Scope.REQUEST, durable: true }],
  ['a singleton', {}],
])('%s', (kind, scope) => {
  it("serves each route from a bound loader at that route's point", async () => {
    @Injectable(scope)
    class Shared {
      loader: DataLoader<number, string>;
      title: Promise<string>;
      constructor(blog: Blog, stages: StageService) {
        this.loader = new DataLoader(stages.bind(async () => [await blog.title()]));
        if (kind !== 'a singleton') this.title = blog.title();
      }
    }
    @Controller()
    class SharedController {
      constructor(
        private readonly shared: Shared,
        private readonly stages: StageService,
      ) {}

      @Get('inside') inside() {
        return this.stages.run('live', () => this.shared.loader.load(2));
      }
      @Get('draft') draft() {
        return this.shared.loader.load(1);
      }
      @Get('live') @Stage('live') async live() {
        return [await this.shared.loader.load(1), (await this.shared.title) ?? 'public'].join();
      }
    }
    const tenant = ContextIdFactory.create();
    ContextIdFactory.apply({ attach: (own) => (info) => (info.isTreeDurable ? tenant : own) });
    onTestFinished(() => ContextIdFactory.apply(undefined));

    const app = await serve({ controllers: [SharedController], providers: [Shared] });
    expect([await text(app, 'draft'), await text(app, 'live'), await text(app, 'draft')]).toEqual([
      'DRAFT',
      'public,public',
      'DRAFT',
    ]);
    expect(await text(app, 'inside')).toBe('public');
  });
});
