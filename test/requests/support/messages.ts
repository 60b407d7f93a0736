import { once } from 'node:events';
import { Catch, Controller, UseFilters, UseGuards } from '@nestjs/common';
import { ClientProxyFactory, EventPattern, MessagePattern, Transport } from '@nestjs/microservices';
import { IoAdapter } from '@nestjs/platform-socket.io';
import { WsAdapter } from '@nestjs/platform-ws';
import { SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
import { Stage } from 'nestjs-snapshots';
import { defer, firstValueFrom } from 'rxjs';
import { io } from 'socket.io-client';
import { expect, onTestFinished } from 'vitest';
import WebSocket from 'ws';
import type { Setup } from '../../support/application.js';
import { Blog, LookingGuard, type Served, way } from './blog.js';

export const SOCKETS = ['ws', 'socket.io'] as const;

@Catch()
class LookingFilter {
  constructor(private readonly blog: Blog) {}

  catch() {
    return defer(() => this.blog.title());
  }
}

const reply = (data: string) => ({ event: 'answer', data });

@WebSocketGateway()
export class UnmarkedGateway {
  constructor(readonly blog: Blog) {}

  @SubscribeMessage('title')
  @UseGuards(LookingGuard)
  async title() {
    return reply(await this.blog.title());
  }

  @SubscribeMessage('later')
  later() {
    return defer(async () => reply(await this.blog.title()));
  }

  @SubscribeMessage('write')
  async write() {
    return reply(await this.blog.write('by ws'));
  }
}

@WebSocketGateway()
@Stage('live')
class LiveGateway extends UnmarkedGateway {}

@WebSocketGateway()
@Stage('live')
class GreetingGateway extends UnmarkedGateway {
  handleConnection() {
    return this.blog.look();
  }
}

export function gatewaySetup(kind: string, gateway, options: Setup['options'] = {}): Setup {
  const Adapter = kind === 'ws' ? WsAdapter : IoAdapter;
  return { options, providers: [gateway], prepare: (nest) => nest.useWebSocketAdapter(new Adapter(nest)) };
}

export async function askGateway(kind: string, { origin }: Served, event: string): Promise<string> {
  if (kind === 'socket.io') {
    const client = io(origin, { transports: ['websocket'], reconnection: false });
    onTestFinished(() => void client.close());
    client.emit(event, {});
    return new Promise((resolve) => client.once('answer', resolve));
  }
  const client = new WebSocket(origin.replace('http', 'ws'));
  onTestFinished(() => client.terminate());
  await once(client, 'open');
  client.send(JSON.stringify({ event, data: {} }));
  return JSON.parse(String((await once(client, 'message'))[0])).data;
}

@Controller()
export class UnmarkedService {
  constructor(readonly blog: Blog) {}

  @MessagePattern('title')
  @UseGuards(LookingGuard)
  title() {
    return this.blog.title();
  }

  @MessagePattern('later')
  later() {
    return defer(() => this.blog.title());
  }

  @MessagePattern('failure')
  @UseFilters(LookingFilter)
  fail() {
    throw new Error('For the filter.');
  }

  @MessagePattern('write')
  write() {
    return this.blog.write('by rpc');
  }

  @EventPattern('happened')
  happened() {
    return this.blog.look();
  }
}

@Controller()
@Stage('live')
class LiveService extends UnmarkedService {}

export function hybridSetup(controller, options: Setup['options'] = {}): Setup {
  return {
    options,
    controllers: [controller],
    async prepare(nest) {
      nest.connectMicroservice({ transport: Transport.TCP, options: { host: '127.0.0.1', port: 0 } });
      await nest.startAllMicroservices();
    },
  };
}

export function clientOf({ nest }: Served) {
  const { port } = (nest as any).getMicroservices()[0].unwrap().address();
  const client = ClientProxyFactory.create({
    transport: Transport.TCP,
    options: { host: '127.0.0.1', port },
  });
  onTestFinished(async () => void (await client.close()));
  return client;
}

export const askService = (app: Served, pattern: unknown, data: unknown = {}) =>
  firstValueFrom(clientOf(app).send(pattern, data));

const untilSeen = ({ blog }: Served) => expect.poll(() => blog.seen).toHaveLength(1);

export const MESSAGE_WAYS = [
  ...SOCKETS.flatMap((kind) => {
    const on = (name: string, reads: number, event: string, gateway, options = {}) =>
      way(
        `${kind}: ${name}`,
        reads,
        () => gatewaySetup(kind, gateway, options),
        (app) => askGateway(kind, app, event),
      );
    return [
      on('@Stage on a gateway with a guard', 2, 'title', LiveGateway),
      on('an observable', 1, 'later', LiveGateway),
      on("requestStage: 'live'", 2, 'title', UnmarkedGateway, { requestStage: 'live' }),
      way(
        `${kind}: handleConnection`,
        2,
        () => gatewaySetup(kind, GreetingGateway),
        async (app) => [await askGateway(kind, app, 'later'), await untilSeen(app)][0],
      ),
    ];
  }),
  way(
    'microservice: @Stage and a guard',
    2,
    () => hybridSetup(LiveService),
    (app) => askService(app, 'title'),
  ),
  way(
    'microservice: an observable',
    1,
    () => hybridSetup(LiveService),
    (app) => askService(app, 'later'),
  ),
  way(
    'microservice: an exception filter',
    1,
    () => hybridSetup(LiveService),
    (app) => askService(app, 'failure'),
  ),
  way(
    "microservice: an event under requestStage: 'live'",
    1,
    () => hybridSetup(UnmarkedService, { requestStage: 'live' }),
    async (app) => void (clientOf(app).emit('happened', {}), await untilSeen(app)),
  ),
];
