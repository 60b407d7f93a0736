import {
  Body,
  type CanActivate,
  Controller,
  Get,
  Headers,
  Injectable,
  Param,
  type PipeTransform,
  Post,
  Query,
  UseGuards,
} from '@nestjs/common';
import { APP_GUARD } from '@nestjs/core';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { PublishingService, ref, Stage } from 'nestjs-snapshots';
import request from 'supertest';
import { EntityManager } from 'typeorm';
import { beforeAll, describe, expect, it } from 'vitest';
import { mark, publishedPage, shareApplication } from '../support/scenes.js';
import { Page } from '../support/site.js';

const titleIn = async (manager: EntityManager) => (await manager.findOneBy(Page, { id: 1 })).title;

@Injectable()
class TitleGuard implements CanActivate {
  constructor(private readonly manager: EntityManager) {}

  async canActivate(context) {
    const { headers } = context.switchToHttp().getRequest();
    headers['x-seen'] = [...(headers['x-seen'] ?? []), await titleIn(this.manager)];
    return true;
  }
}

@Injectable()
class TitlePipe implements PipeTransform {
  constructor(private readonly manager: EntityManager) {}

  transform() {
    return titleIn(this.manager);
  }
}

@UseGuards(TitleGuard)
abstract class Reading {
  constructor(readonly manager: EntityManager) {}

  /** What the global guard, the route's guard, the pipe and the handler each read. */
  @Post('read')
  async read(@Headers('x-seen') guards: string[], @Body(TitlePipe) pipe: string) {
    return [...guards, pipe, await titleIn(this.manager)];
  }

  @Post('write')
  write() {
    return this.manager.update(Page, 2, { title: 'written' });
  }
}

@Controller('unmarked')
class UnmarkedController extends Reading {}

@Controller('draft')
@Stage('draft')
class DraftController extends Reading {}

@Controller('live')
@Stage('live')
class LiveController extends Reading {
  @Get('draft')
  @Stage('draft')
  draft() {
    return titleIn(this.manager);
  }
}

@Controller('chosen/:snapshot')
@Stage(async (context) => ({ snapshot: context.switchToHttp().getRequest().params.snapshot }))
class ChosenController extends Reading {}

@Controller('pages')
@Stage('draft')
class PublishController {
  constructor(private readonly publishing: PublishingService) {}

  @Post(':id')
  publish(@Param('id') id: string, @Query('etag') ifMatch?: string) {
    return this.publishing.publish(ref(Page, id), { ifMatch });
  }
}

describe.each([
  ['Express', undefined],
  ['Express', 'live'],
  ['Fastify', undefined],
  ['Fastify', 'live'],
] as const)('on %s, with requestStage %s', (platform, requestStage) => {
  const app = shareApplication({
    adapter: platform === 'Fastify' ? new FastifyAdapter() : undefined,
    options: { requestStage },
    typeorm: { poolSize: 2 },
    controllers: [UnmarkedController, DraftController, LiveController, ChosenController, PublishController],
    providers: [{ provide: APP_GUARD, useClass: TitleGuard }],
  });
  let base: string;
  let past: string;
  const post = (path: string) =>
    request(base)
      .post(path)
      .send({ padding: 'x'.repeat(80_000) });

  beforeAll(async () => {
    const { page } = await publishedPage(app);
    await publishedPage(app);
    const retitle = (title: string) => app.manager.update(Page, page.id, { title });
    await retitle('past');
    past = (await mark(app)).snapshot;
    await retitle('live');
    await app.publishing.publish(page);
    await retitle('draft');
    await app.nest.listen(0, '127.0.0.1');
    base = await app.nest.getUrl();
  });

  it('gives guards, pipes and the handler one point, and never mixes concurrent requests', async () => {
    const routes = Object.entries({
      live: 'live',
      draft: 'draft',
      unmarked: requestStage ?? 'draft',
      [`chosen/${past}`]: 'past',
    });
    await Promise.all(
      Array.from({ length: 24 }, (_, index) => routes[index % 4]).map(([route, title]) =>
        post(`/${route}/read`).expect(201, Array(4).fill(title)),
      ),
    );
  });

  it("prefers the route's point to the controller's", () =>
    request(base).get('/live/draft').expect(200, 'draft'));

  it('lets no parameter or header choose a point', () =>
    post(`/live/read?stage=draft&snapshot=${past}`)
      .set('X-Stage', 'draft')
      .expect(201, Array(4).fill('live')));

  it('writes only in the draft', async () => {
    expect((await post('/live/write').expect(409)).body.code).toBe('READ_ONLY_STAGE');
    await post('/unmarked/write').expect(requestStage ? 409 : 201);
    await post('/draft/write').expect(201);
  });

  it('answers 412 for a stale etag, 409 for a unique conflict, 404 and 400 for unknown and malformed ids', async () => {
    const [one, two] = [await publishedPage(app), await publishedPage(app)];
    await app.manager.update(Page, one.page.id, { slug: null });
    await app.manager.update(Page, two.page.id, { slug: one.page.slug });
    for (const [path, statusCode, code] of [
      [`/pages/${one.page.id}?etag=stale`, 412, 'CONFLICT'],
      [`/pages/${two.page.id}`, 409, 'UNIQUE_CONFLICT'],
      ['/pages/999', 404, 'NOT_FOUND'],
      ['/pages/x', 400, 'INVALID_ARGUMENT'],
      ['/chosen/999/read', 404, 'NOT_FOUND'],
      ['/chosen/x/read', 400, 'INVALID_POINT'],
    ] as const) {
      expect((await post(path).expect(statusCode)).body).toEqual({
        statusCode,
        code,
        message: expect.any(String),
      });
    }
  });
});
