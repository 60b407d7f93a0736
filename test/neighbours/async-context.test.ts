import { AsyncLocalStorage } from 'node:async_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { Controller, Get, Post as HttpPost, UseFilters, UseGuards } from '@nestjs/common';
import { ClsModule, ClsServiceManager } from 'nestjs-cls';
import { type SnapshotsOptions, Stage } from 'nestjs-snapshots';
import { beforeAll, describe, expect, it } from 'vitest';
import { Blog, type Served, shareBlog } from '../requests/support/blog.js';
import { text } from '../requests/support/http.js';
import { heard } from '../support/scenes.js';
import { serveAlone } from './support/alone.js';
import { startCls, TENANT_APPLICATIONS } from './support/tenants.js';

const serve = shareBlog();
beforeAll(async () => {
  const context = await startCls();
  return () => context.close();
});

const slowly = <Value>(value: Value) => sleep(1).then(() => value);
let hasRelease = false;
const AUTHOR = { type: 'User', id: '7' };

const USES: Record<string, { options?: SnapshotsOptions; stage?: ClassDecorator }> = {
  'no stage': {},
  'a stage, an author and automatic snapshots': {
    stage: Stage('live'),
    options: { author: () => AUTHOR, autoSnapshots: true },
  },
  'a release': { stage: Stage({ release: '1.0.0' }) },
  'options that are awaited': {
    options: {
      requestStage: () => slowly('live' as const),
      author: () => slowly(AUTHOR),
      context: () => slowly({}),
      autoSnapshots: true,
    },
  },
};

describe.each(Object.entries(TENANT_APPLICATIONS))('nestjs-cls on %s', (_, { modes, setup, ask }) => {
  it.each(modes)(
    'as %s gives each part of a request the tenant that it has without the module',
    async (mode) => {
      const askTwo = (app: Served) => Promise.all([ask(app, 'north'), ask(app, 'south')]);
      const alone = await askTwo((await serveAlone(setup(mode, []))) as Served);
      expect(JSON.stringify(alone[0])).toContain('north');

      for (const [name, { options, stage }] of Object.entries(USES)) {
        const app = await serve({ ...setup(mode, stage ? [stage] : []), options });
        hasRelease ||= Boolean(await app.releases.create({ number: '1.0.0' }));
        expect(await askTwo(app), name).toEqual(alone);
        await app.close();
      }
    },
  );
});

it.skipIf(process.env.NEST_MAJOR === '11')(
  'keeps the tenant of the guard that ClsModule mounts',
  async () => {
    const cls = ClsServiceManager.getClsService();
    @Controller()
    class Pages {
      @Get()
      tenant() {
        return cls.get('tenant');
      }
    }
    const guard = { mount: true, setup: () => cls.set('tenant', 'north') };
    const app = await serve({ imports: [ClsModule.forRoot({ guard })], controllers: [Pages] });
    expect(await text(app, '')).toBe('north');
  },
);

describe('a storage of the application', () => {
  const storage = new AsyncLocalStorage<string>();

  it('reaches a filter from the handler, with an author that is awaited', async () => {
    @Controller()
    @UseFilters({ catch: (_, host) => host.switchToHttp().getResponse().end(String(storage.getStore())) })
    class Pages {
      @Get()
      fail() {
        storage.enterWith('north');
        throw new Error('For the filter.');
      }
    }
    const alone = (await serveAlone({ controllers: [Pages] })) as Served;
    const app = await serve({ controllers: [Pages], options: { author: () => slowly(AUTHOR) } });
    expect([await text(alone, ''), await text(app, '')]).toEqual(['north', 'north']);
  });

  it('reaches the listeners of an automatic snapshot, also if a middleware has answered', async () => {
    @Controller()
    @UseGuards({ canActivate: () => (storage.enterWith('north'), true) })
    class Pages {
      constructor(private readonly blog: Blog) {}

      @HttpPost()
      write() {
        return this.blog.write('by a route');
      }
    }
    const hook = (_, response) =>
      storage.run('south', async () => {
        await app.blog.write('by a middleware');
        storage.exit(() => response.end());
      });
    const prepare = (nest) => nest.use('/hook', hook);
    const app = await serve({ controllers: [Pages], options: { autoSnapshots: true }, prepare });
    const tenants = [];
    heard(app, 'snapshot.created', () => tenants.push(storage.getStore()));

    await text(app, '', { method: 'POST' });
    await text(app, 'hook');
    await expect.poll(() => tenants).toEqual(['north', 'south']);
  });
});
