import { Inject, Injectable, Scope } from '@nestjs/common';
import { Context, Query, ResolveField, Resolver } from '@nestjs/graphql';
import DataLoader from 'dataloader';
import { Stage, StageService } from 'nestjs-snapshots';
import request from 'supertest';
import { describe, expect, it } from 'vitest';
import { Blog, type Served, shareBlog } from './support/blog.js';
import { ask, DRIVERS, graphqlSetup } from './support/graphql.js';

const serve = shareBlog();

const typeDefs = `
  type Item { id: Int, inContext: String, lazy: String, provided: String, own: String, published: String }
  type Query { live: Item, draft: Item, liveMenu: String, draftMenu: String }`;

const titles = (blog: Blog) => async (keys: readonly unknown[]) =>
  Array(keys.length).fill(await blog.title());

@Injectable({ scope: Scope.REQUEST })
class Loaders {
  title: DataLoader<number, string>;
  constructor(blog: Blog, stages: StageService) {
    this.title = new DataLoader(stages.bind(titles(blog)));
  }
}

@Resolver('Item')
class ItemResolver {
  constructor(
    private readonly loaders: Loaders,
    private readonly blog: Blog,
    private readonly stages: StageService,
  ) {}

  @Query() @Stage('live') live() {
    return { id: 1 };
  }
  @Query() draft() {
    return { id: 1 };
  }
  @ResolveField() inContext(@Context() context) {
    return context.loader.load(1);
  }
  @ResolveField() lazy(@Context() context) {
    context.lazy ??= new DataLoader(this.stages.bind(titles(this.blog)));
    return context.lazy.load(1);
  }
  @ResolveField() provided() {
    return this.loaders.title.load(1);
  }
  @ResolveField() @Stage('live') published() {
    return this.loaders.title.load(1);
  }
}

const MENU = { provide: 'menu', scope: Scope.REQUEST, inject: [Blog], useFactory: (blog) => blog.title() };

@Resolver()
class MenuResolver {
  constructor(@Inject('menu') private readonly menu: string) {}

  @Query() @Stage('live') liveMenu() {
    return this.menu;
  }
  @Query() draftMenu() {
    return this.menu;
  }
}

async function serveItems(driver: string): Promise<Served> {
  const context = () => ({ loader: new DataLoader(titles(app.blog)) });
  const loaders = { Item: { own: (queries) => titles(app.blog)(queries) } };
  const settings = { typeDefs, context, ...(driver === 'Mercurius' && { loaders }) };
  const providers = [ItemResolver, MenuResolver, Loaders, MENU];
  const app: Served = await serve({ ...graphqlSetup(driver, {}, settings), providers });
  return app;
}

describe.each(DRIVERS)('on %s', (driver) => {
  it('a loader that fields at two points share gives each the rows of its own', async () => {
    const app = await serveItems(driver);
    const names = ['inContext', 'lazy', 'provided', ...(driver === 'Mercurius' ? ['own'] : [])];
    const all = (title: string) => Object.fromEntries(names.map((name) => [name, title]));
    const [live, draft] = [`live { ${names} }`, `draft { ${names} published }`];
    for (const query of [`{ ${draft} ${live} }`, `{ ${live} ${draft} }`]) {
      expect(await ask(app, query)).toEqual({
        live: all('public'),
        draft: { ...all('DRAFT'), published: 'public' },
      });
    }
  });

  it("a provider that queries as it is created reads its field's point, and serves no other", async () => {
    const app = await serveItems(driver);
    expect(await ask(app, '{ liveMenu again: liveMenu }')).toEqual({ liveMenu: 'public', again: 'public' });
    const { body } = await request(app.origin).post('/graphql').send({ query: '{ draftMenu liveMenu }' });
    expect(body.data).toEqual({ draftMenu: 'DRAFT', liveMenu: null });
    expect(body.errors).toMatchObject([{ message: expect.stringContaining('separate requests') }]);
  });
});

it('a DataLoader still batches, remembers and forgets, at each point', async () => {
  const { stages } = await serve({});
  const batches: unknown[] = [];
  const loader = new DataLoader(async (keys: readonly unknown[]) => {
    batches.push([stages.active(), ...keys]);
    return keys.map(() => stages.active());
  });
  const object = {};
  const load = (point) => stages.run(point, () => loader.loadMany([1, '1', object]));

  await Promise.all([load('live'), load('draft'), load('live')]);
  loader.clear(1).clear(object);
  await stages.run('live', () => void loader.prime(object, 'primed' as never));
  expect(await load('live')).toEqual(['live', 'live', 'primed']);
  expect(batches.sort()).toEqual([
    ['draft', 1, '1', object],
    ['live', 1],
    ['live', 1, '1', object],
  ]);
});
