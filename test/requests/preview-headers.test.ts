import { Controller, Get, Header, Query } from '@nestjs/common';
import { fromPreview, ref, Stage, StageService } from 'nestjs-snapshots';
import request from 'supertest';
import { expect, it } from 'vitest';
import { Post, shareBlog } from './support/blog.js';
import { ADAPTERS, adapterOf } from './support/http.js';

const serve = shareBlog();
const CACHEABLE = {
  'Cache-Control': 'public, max-age=300',
  'CDN-Cache-Control': 'max-age=300',
  'Surrogate-Control': 'max-age=300',
  Expires: 'Fri, 01 Jan 2100 00:00:00 GMT',
  'X-Own': 'kept',
};

@Controller()
@Stage(fromPreview({ query: 'preview' }))
class SiteController {
  constructor(private readonly stages: StageService) {}

  @Get() home() {}

  @Get('chosen')
  @Stage((context) => ({ preview: context.switchToHttp().getRequest().query.token }))
  chosen() {}

  @Get('run')
  @Header('Cache-Control', 'public')
  run(@Query('token') preview: string) {
    return this.stages.run({ preview }, () => undefined);
  }

  @Get('bound')
  @Header('Cache-Control', 'public')
  bound(@Query('token') preview: string) {
    return this.stages.bind(() => this.stages.run({ preview }, () => undefined))();
  }
}

/** Ways to set headers at the last moment, as `on-headers` does. Each returns what it gives to `writeHead`. */
const LATE = {
  set: (response) => void Object.entries(CACHEABLE).forEach((header) => response.setHeader(...header)),
  replace(response) {
    Object.keys(CACHEABLE).forEach((name) => response.removeHeader(name));
    Object.entries(CACHEABLE).forEach((header) => response.appendHeader(...header));
  },
  object: () => CACHEABLE,
  list: () => Object.entries(CACHEABLE).flat(),
};

function wrapWriteHead({ headers }, response, place: string) {
  if (headers['x-place'] !== place) return;
  const { writeHead } = response;
  response.writeHead = (status: number) => writeHead.call(response, status, LATE[headers['x-way']](response));
}

it.each(ADAPTERS)(
  'no middleware on %s makes a preview cacheable, however late it sets headers',
  async (name) => {
    const app = await serve({
      adapter: adapterOf(name),
      controllers: [SiteController],
      prepare(nest) {
        nest
          .getHttpServer()
          .prependListener('request', (incoming, response) => wrapWriteHead(incoming, response, 'server'));
        nest.use((incoming, response, next) => (wrapWriteHead(incoming, response, 'middleware'), next()));
        if (name !== 'Fastify') return;
        nest
          .getHttpAdapter()
          .getInstance()
          .addHook('onSend', async (_, reply) => void reply.headers(CACHEABLE));
      },
    });
    const { token } = await app.previews.create({ record: ref(Post, 1) });

    for (const path of ['chosen', 'run', 'bound'])
      await request(app.origin)
        .get(`/${path}?token=${token}`)
        .expect(200)
        .expect('cache-control', 'no-store');

    for (const place of ['server', 'middleware']) {
      for (const way of Object.keys(LATE)) {
        const get = async (path: string) => {
          const { headers } = await request(app.origin).get(path).set({ 'x-place': place, 'x-way': way });
          return Object.keys(CACHEABLE).map((header) => headers[header.toLowerCase()]);
        };
        expect(await get('/')).toEqual(Object.values(CACHEABLE));
        expect(await get(`/?preview=${token}`), `${way} in ${place}`).toEqual([
          'no-store',
          undefined,
          undefined,
          undefined,
          'kept',
        ]);
      }
    }
  },
);
