import { EventEmitter, on } from 'node:events';
import { createRequire } from 'node:module';
import { setTimeout as sleep } from 'node:timers/promises';
import { ApolloDriver } from '@nestjs/apollo';
import {
  applyDecorators,
  Catch,
  Controller,
  type ExecutionContext,
  Get,
  Scope,
  Sse,
  UseFilters,
  UseGuards,
  UseInterceptors,
} from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import { EventEmitter2 } from '@nestjs/event-emitter';
import { Context, GraphQLModule, Query, ResolveField, Resolver, Subscription } from '@nestjs/graphql';
import { MercuriusDriver } from '@nestjs/mercurius';
import { MessagePattern } from '@nestjs/microservices';
import { SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
import DataLoader from 'dataloader';
import { createClient } from 'graphql-ws';
import { ClsGuard, ClsInterceptor, ClsMiddleware, ClsModule, ClsServiceManager } from 'nestjs-cls';
import { defer, firstValueFrom, map, of, Subject } from 'rxjs';
import { io } from 'socket.io-client';
import { onTestFinished } from 'vitest';
import WebSocket from 'ws';
import type { Served } from '../../requests/support/blog.js';
import { adapterOf, text } from '../../requests/support/http.js';
import { clientOf, gatewaySetup, hybridSetup } from '../../requests/support/messages.js';
import type { Setup } from '../../support/application.js';

// Applications that keep a tenant in nestjs-cls, and answer with the tenant that each of their parts sees.

export type Mode = 'middleware' | 'guard' | 'interceptor';

export interface TenantApplication {
  modes: Mode[];
  setup(mode: Mode, stage: ClassDecorator[]): Setup;
  ask(app: Served, tenant: string): Promise<unknown>;
}

const cls = ClsServiceManager.getClsService();
const now = () => cls.get('tenant') ?? 'none';
const later = () => sleep(2).then(now);

const tenantIn = (url: string) => new URL(url, 'http://site').searchParams.get('tenant');

function tenantOf(context: ExecutionContext): string {
  const [first, second] = context.getArgs();
  if (context.getType() === 'http') return tenantIn(first.url);
  return (context.getType() === 'rpc' ? first : second).tenant;
}

/** nestjs-cls always loads the newest Nest. So its module starts in a context of its own, and its parts are mounted by hand. */
export function startCls(): Promise<{ close(): Promise<void> }> {
  const { NestFactory } = createRequire(import.meta.url)('@nestjs/core');
  return NestFactory.createApplicationContext(ClsModule.forRoot(), { logger: false });
}

function mounted(mode: Mode, stage: ClassDecorator[]): ClassDecorator {
  const options = {
    setup: (_, context) => cls.set('tenant', tenantOf(context)),
  };
  if (mode === 'guard') return applyDecorators(UseGuards(new ClsGuard(options)), ...stage);
  if (mode === 'interceptor') return applyDecorators(UseInterceptors(new ClsInterceptor(options)), ...stage);
  return applyDecorators(...stage);
}

function middleware(mode: Mode): Setup['prepare'] {
  const setup = (_, request) => cls.set('tenant', tenantIn(request.url));
  const { use } = new ClsMiddleware({ setup });
  return (nest) => mode === 'middleware' && nest.use(use);
}

/** What a listener, a subscriber and a loader see when the running handler calls them. */
async function inCallbacks(events: EventEmitter2) {
  const name = `asked.${Math.random()}`;
  const heard = new Promise((resolve) => events.once(name, () => resolve(later())));
  events.emit(name);
  const subject = new Subject<void>();
  const observed = firstValueFrom(subject.pipe(map(now)));
  subject.next();
  const loaded = new DataLoader(async () => [await later()]).load(1);
  return { listener: await heard, subscriber: await observed, loader: await loaded };
}

const http = (adapter: string): TenantApplication => ({
  modes: ['middleware', 'guard', 'interceptor'],
  setup(mode, stage) {
    @Catch()
    class Filter {
      constructor(private readonly host: HttpAdapterHost) {}

      catch(_, context) {
        this.host.httpAdapter.reply(context.switchToHttp().getResponse(), `filter ${now()}`, 200);
      }
    }

    @Controller('single')
    @mounted(mode, stage)
    @UseFilters(Filter)
    class Pages {
      constructor(readonly events: EventEmitter2) {}

      @Get('page')
      async page() {
        const serialised = { toJSON: now };
        return { handler: await later(), serialised, ...(await inCallbacks(this.events)) };
      }

      @Get('failure')
      fail() {
        throw new Error('For the filter.');
      }

      @Get('refusal')
      @UseGuards({ canActivate: () => false })
      refused() {}

      @Sse('events')
      stream() {
        return defer(async () => ({ id: '1', data: await later() }));
      }
    }

    @Controller({ path: 'scoped', scope: Scope.REQUEST })
    class ScopedPages extends Pages {}

    return { adapter: adapterOf(adapter), controllers: [Pages, ScopedPages], prepare: middleware(mode) };
  },
  ask(app, tenant) {
    const paths = ['single/page', 'single/failure', 'single/refusal', 'single/events', 'scoped/page'];
    return Promise.all(paths.map((path) => text(app, `${path}?tenant=${tenant}`)));
  },
});

const SCHEMA = `
  type Part { handler: String, plain: String, batched: String, part: Part }
  type Query { page(tenant: String): Part }
  type Subscription { changed(tenant: String): Part }`;
const FIELDS = '{ handler plain batched part { plain batched } }';
const part = async () => ({ handler: await later(), plain: now });

function graphqlSetup(driver: string, mode: Mode, stage: ClassDecorator[]): Setup {
  @Resolver('Part')
  @mounted(mode, stage)
  class Parts {
    @Query()
    page() {
      return part();
    }

    @Subscription('changed', { resolve: part })
    changed() {
      const changes = new EventEmitter();
      const events = on(changes, 'change');
      changes.emit('change');
      return events;
    }

    @ResolveField()
    part() {
      return part();
    }

    @ResolveField()
    batched(@Context() context) {
      context.loader ??= new DataLoader(async (keys) => keys.map(now), { cache: false });
      return context.loader.load(1);
    }
  }
  const own =
    driver === 'Apollo'
      ? { driver: ApolloDriver, subscriptions: { 'graphql-ws': true } }
      : { driver: MercuriusDriver, subscription: { fullWsTransport: true } };
  return {
    adapter: adapterOf(driver === 'Apollo' ? 'Express' : 'Fastify'),
    imports: [GraphQLModule.forRoot({ typeDefs: SCHEMA, ...own } as never)],
    providers: [Parts],
    prepare: middleware(mode),
  };
}

const graphql = (driver: string): TenantApplication => ({
  modes: ['middleware', 'guard', 'interceptor'],
  setup: (mode, stage) => graphqlSetup(driver, mode, stage),
  ask(app, tenant) {
    const page = `page(tenant: "${tenant}") ${FIELDS}`;
    return text(app, `graphql?tenant=${tenant}`, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({ query: `{ one: ${page} two: ${page} }` }),
    });
  },
});

const graphqlBySocket = (driver: string): TenantApplication => ({
  modes: ['guard', 'interceptor'],
  setup: (mode, stage) => graphqlSetup(driver, mode, stage),
  ask({ origin }, tenant) {
    const firstResult = async (query: string) => {
      const client = createClient({
        url: `${origin.replace('http', 'ws')}/graphql`,
        webSocketImpl: WebSocket,
      });
      onTestFinished(async () => void (await client.dispose()));
      for await (const result of client.iterate({ query })) return result;
    };
    const asked = `(tenant: "${tenant}") ${FIELDS}`;
    return Promise.all([firstResult(`{ page${asked} }`), firstResult(`subscription { changed${asked} }`)]);
  },
});

const MESSAGES = ['page', 'later', 'failure'];

const gateway: TenantApplication = {
  modes: ['guard', 'interceptor'],
  setup(mode, stage) {
    @Catch()
    class Filter {
      catch(_, host) {
        host.switchToWs().getClient().emit('failure', now());
      }
    }

    @WebSocketGateway()
    @mounted(mode, stage)
    @UseFilters(new Filter())
    class Gateway {
      @SubscribeMessage('page')
      async page() {
        return { event: 'page', data: await later() };
      }

      @SubscribeMessage('later')
      later() {
        return defer(async () => ({ event: 'later', data: await later() }));
      }

      @SubscribeMessage('failure')
      fail() {
        throw new Error('For the filter.');
      }
    }
    return gatewaySetup('socket.io', Gateway);
  },
  async ask({ origin }, tenant) {
    const client = io(origin, { transports: ['websocket'], reconnection: false, forceNew: true });
    onTestFinished(() => void client.close());
    const answers = [];
    for (const event of MESSAGES)
      answers.push(await new Promise((resolve) => client.once(event, resolve).emit(event, { tenant })));
    return answers;
  },
};

const microservice: TenantApplication = {
  modes: ['guard', 'interceptor'],
  setup(mode, stage) {
    @Controller()
    @mounted(mode, stage)
    @UseFilters({ catch: () => of(now()) })
    class Service {
      @MessagePattern('page')
      page() {
        return later();
      }

      @MessagePattern('later')
      later() {
        return defer(later);
      }

      @MessagePattern('failure')
      fail() {
        throw new Error('For the filter.');
      }
    }
    return hybridSetup(Service);
  },
  async ask(app, tenant) {
    const client = clientOf(app);
    const answers = [];
    for (const pattern of MESSAGES) answers.push(await firstValueFrom(client.send(pattern, { tenant })));
    return answers;
  },
};

export const TENANT_APPLICATIONS: Record<string, TenantApplication> = {
  Express: http('Express'),
  Fastify: http('Fastify'),
  Apollo: graphql('Apollo'),
  Mercurius: graphql('Mercurius'),
  'Apollo on a WebSocket': graphqlBySocket('Apollo'),
  'a gateway': gateway,
  'a microservice': microservice,
};
