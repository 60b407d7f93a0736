import { EventEmitter, on } from 'node:events';
import { ApolloDriver } from '@nestjs/apollo';
import { UseGuards } from '@nestjs/common';
import {
  Context,
  GraphQLModule,
  Mutation,
  Parent,
  Query,
  ResolveField,
  Resolver,
  Subscription,
} from '@nestjs/graphql';
import { MercuriusDriver } from '@nestjs/mercurius';
import DataLoader from 'dataloader';
import { createClient } from 'graphql-ws';
import { Stage, StageService } from 'nestjs-snapshots';
import { In } from 'typeorm';
import { expect, onTestFinished } from 'vitest';
import WebSocket from 'ws';
import type { Setup } from '../../support/application.js';
import { Blog, LookingGuard, Note, Post, type Served, way } from './blog.js';
import { adapterOf } from './http.js';

export const DRIVERS = ['Apollo', 'Mercurius'] as const;

const SCHEMA = `
  type Note { title: String, post: Post }
  type Post { title: String, notes: [Note], resolved: [Note], bare: String, batched: [Note], published: Post }
  type Query { unmarked: Post, live: Post, draft: Post, inClass: Post }
  type Mutation { write: String }
  type Subscription { changed: Post }`;

const changes = new EventEmitter();

@Resolver('Post')
class PostResolver {
  constructor(
    private readonly blog: Blog,
    private readonly stages: StageService,
  ) {}

  @Query()
  unmarked() {
    return this.blog.post();
  }

  @Query()
  @Stage('live')
  @UseGuards(LookingGuard)
  live() {
    return this.blog.post();
  }

  @Query()
  @Stage('draft')
  draft() {
    return this.blog.post();
  }

  @Mutation()
  write() {
    return this.blog.write('by graphql');
  }

  @Subscription('changed', {
    resolve(this: PostResolver) {
      return this.blog.post();
    },
  })
  @Stage('live')
  changed() {
    return on(changes, 'change');
  }

  @ResolveField()
  @UseGuards(LookingGuard)
  resolved(@Parent() { id }: Post) {
    return this.blog.manager.findBy(Note, { post: { id } } as never);
  }

  /** Nest calls a resolver with no parameters directly. */
  @ResolveField()
  bare() {
    return this.blog.title();
  }

  @ResolveField()
  @Stage('live')
  published() {
    return this.blog.post();
  }

  /** One loader for each request and point. */
  @ResolveField()
  batched(@Parent() { id }: Post, @Context() context) {
    const key = JSON.stringify(this.stages.active());
    context.loaders ??= {};
    context.loaders[key] ??= new DataLoader(
      this.stages.bind(async (ids: number[]) => {
        const notes = await this.blog.manager.findBy(Note, { post: { id: In(ids) } } as never);
        return ids.map(() => notes);
      }),
    );
    return context.loaders[key].load(id);
  }
}

@Resolver()
@Stage('live')
class LiveResolver {
  constructor(private readonly blog: Blog) {}

  @Query()
  inClass() {
    return this.blog.post();
  }
}

export function graphqlSetup(driver: string, options: Setup['options'] = {}, settings = {}): Setup {
  const own =
    driver === 'Apollo'
      ? { driver: ApolloDriver, subscriptions: { 'graphql-ws': true } }
      : { driver: MercuriusDriver, subscription: { fullWsTransport: true } };
  return {
    options,
    adapter: adapterOf(driver === 'Apollo' ? 'Express' : 'Fastify'),
    imports: [GraphQLModule.forRoot({ typeDefs: SCHEMA, ...own, ...settings } as never)],
    providers: [PostResolver, LiveResolver],
  };
}

export async function ask({ origin }: Served, query: string) {
  const response = await fetch(`${origin}/graphql`, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ query }),
  });
  const { data, errors } = await response.json();
  expect(errors).toBeUndefined();
  return data;
}

/** The first result of an operation that is sent over a WebSocket. */
async function askBySocket({ origin }: Served, query: string) {
  const client = createClient({ url: `${origin.replace('http', 'ws')}/graphql`, webSocketImpl: WebSocket });
  onTestFinished(async () => void (await client.dispose()));
  for await (const { data, errors } of client.iterate({ query })) {
    expect(errors).toBeUndefined();
    return data;
  }
}

async function afterAChange(app: Served, query: string) {
  changes.removeAllListeners();
  const answer = askBySocket(app, query);
  await expect.poll(() => changes.listenerCount('change')).toBe(1);
  await app.stages.run('draft', () => changes.emit('change', {}));
  return answer;
}

/** Six titles, by every kind of field. */
export const FIELDS = '{ title bare resolved { title } batched { title } notes { title post { title } } }';

export const GRAPHQL_WAYS = DRIVERS.flatMap((driver) => {
  const on = (name: string, reads: number, options: Setup['options'], work, settings = {}) =>
    way(`${driver}: ${name}`, reads, () => graphqlSetup(driver, options, settings), work);
  const root = (field: string) => (app: Served) => ask(app, `{ ${field} ${FIELDS} }`);
  const thrice = (field: string) => async (app: Served) => [
    await root(field)(app),
    await root(field)(app),
    await root(field)(app),
  ];

  return [
    on('@Stage on a query with a guard', 7, {}, root('live')),
    on('@Stage on a resolver class', 6, {}, root('inClass')),
    on("requestStage: 'live'", 6, { requestStage: 'live' }, root('unmarked')),
    on('a function as requestStage', 6, { requestStage: () => 'live' }, root('unmarked')),
    on("defaultStage: 'live'", 6, { defaultStage: 'live' }, root('unmarked')),
    on("a field's own @Stage below the draft", 6, {}, (app) => ask(app, `{ draft { published ${FIELDS} } }`)),
    on('a guard of a field resolver', 7, {}, root('inClass'), { fieldResolverEnhancers: ['guards'] }),
    on('a subscription', 6, {}, (app) => afterAChange(app, `subscription { changed ${FIELDS} }`)),
    on('a query over a WebSocket', 6, { requestStage: 'live' }, (app) =>
      askBySocket(app, `{ unmarked ${FIELDS} }`),
    ),
    ...(driver === 'Mercurius' ? [on('a compiled query', 18, {}, thrice('inClass'), { jit: 1 })] : []),
  ];
});
