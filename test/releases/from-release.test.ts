import { Controller, Get, Inject, Injectable, Module, Post } from '@nestjs/common';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { fromRelease, type ManagerOption, ReleaseRepository, Stage } from 'nestjs-snapshots';
import request from 'supertest';
import { DataSource } from 'typeorm';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { type Application, boot, startApplication } from '../support/application.js';
import { Page, seedPage } from '../support/site.js';

@Controller()
class SiteController {
  constructor(@Inject(DataSource) private readonly dataSource: DataSource) {}

  @Get(['title', 'v/:version/title'])
  async title() {
    return (await this.dataSource.manager.findOneBy(Page, { id: 1 })).title;
  }

  @Get('preview/:version')
  @Stage(fromRelease({ param: 'version', allowDraft: true, allowUnreleased: true }))
  preview() {
    return this.title();
  }

  @Post('v/:version/title')
  rename() {
    return this.dataSource.manager.update(Page, 1, { title: 'Renamed' });
  }
}

const requestStage = fromRelease({ param: 'version', header: 'X-Release', host: /^(v[\d-]+)\.docs\./g });

async function seed(app: Application): Promise<void> {
  const { page } = await seedPage(app);
  for (const [title, number, from, isReleased] of [
    ['One', '1.0.0', 'live', true],
    ['Two', '1.2.0', 'live', true],
    ['Unreleased', '2.0.0', 'live', false],
    ['Drafted', '3.0.0', 'draft', true],
  ] as const) {
    await app.manager.update(Page, page.id, { title });
    await app.publishing.publish(page);
    await app.releases.create({ number, from, copy: number === '1.2.0' });
    if (isReleased) await app.releases.release(number);
  }
  await app.stages.writeLive(() => app.manager.update(Page, page.id, { title: 'Live' }));
  await app.manager.update(Page, page.id, { title: 'Draft' });
}

async function get(app: Application, path: string, headers = {}) {
  const { status, text } = await request(app.nest.getHttpServer()).get(path).set(headers);
  return status === 200 ? text : status;
}

describe.each(['Express', 'Fastify'])('on %s', (platform) => {
  let app: Application;
  beforeAll(async () => {
    const adapter = platform === 'Fastify' ? new FastifyAdapter() : undefined;
    app = await startApplication({ controllers: [SiteController], options: { requestStage }, adapter });
    await app.nest.listen(0, '127.0.0.1');
    await seed(app);
  });
  afterAll(() => app.close());

  it('serves the release that a parameter, a header or the host names, and otherwise live', async () => {
    const answers = await Promise.all([
      get(app, '/v/1.0.0/title'),
      get(app, '/v/v1.2.0/title', { 'X-Release': '1.0.0' }),
      get(app, '/title', { 'X-Release': '1.0.0' }),
      get(app, '/title', { Host: 'v1-2-0.docs.example:8080' }),
      get(app, '/title', { Host: 'v1-0-0.docs.example' }),
      get(app, '/title', { Host: 'www.docs.example' }),
    ]);
    expect(answers).toEqual(['One', 'Two', 'One', 'Two', 'One', 'Live']);
  });

  it('answers 404 for a number that is unknown, malformed, unreleased or of the draft', async () => {
    for (const number of ['9.9.9', '1.2', 'draft', '2.0.0', '3.0.0']) {
      expect(await get(app, `/v/${number}/title`)).toBe(404);
    }
  });

  it('serves those where the application allows it', async () => {
    expect([await get(app, '/preview/2.0.0'), await get(app, '/preview/3.0.0')]).toEqual([
      'Unreleased',
      'Drafted',
    ]);
  });

  it('takes latest for the highest release that it may serve', async () => {
    expect([await get(app, '/v/latest/title'), await get(app, '/preview/latest')]).toEqual([
      'Two',
      'Drafted',
    ]);
  });

  it('refuses a write', async () => {
    const { status, body } = await request(app.nest.getHttpServer()).post('/v/1.0.0/title');
    expect([status, body.code]).toEqual([409, 'READ_ONLY_STAGE']);
  });
});

it('lets no request choose a release until the application turns that on', async () => {
  const app = await boot({ controllers: [SiteController], options: { requestStage: 'live' } });
  await seed(app);
  expect(await get(app, '/v/1.0.0/title', { 'X-Release': '1.0.0' })).toBe('Live');
});

it("finds releases through the application's own repository", async () => {
  @Module({
    providers: [{ provide: 'aliases', useValue: new Map([['stable', '1.0.0']]) }],
    exports: ['aliases'],
  })
  class AliasModule {}
  @Injectable()
  class AliasRepository extends ReleaseRepository {
    constructor(@Inject('aliases') private readonly aliases: Map<string, string>) {
      super();
    }
    override byNumber(number: string, options?: ManagerOption) {
      return super.byNumber(this.aliases.get(number) ?? number, options);
    }
  }
  const app = await boot({
    controllers: [SiteController],
    options: {
      requestStage,
      imports: [AliasModule],
      providers: [{ provide: ReleaseRepository, useClass: AliasRepository }],
    },
  });
  await seed(app);

  expect(await get(app, '/v/stable/title')).toBe('One');
  app.nest.get('aliases').set('stable', '1.2.0');
  expect(await get(app, '/v/stable/title')).toBe('Two');
  app.nest.get('aliases').set('stable', '2.0.0');
  expect(await get(app, '/v/stable/title')).toBe(404);
  expect(await app.releases.byNumber('stable')).toMatchObject({ number: '2.0.0' });
});

it('names what is wrong with its options', () => {
  expect(() => fromRelease({})).toThrow('Give it a param, a header or a host');
  expect(() => fromRelease({ host: ':version.example' as never })).toThrow('must be a regular expression');
});
