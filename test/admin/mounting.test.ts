import { gzipSync } from 'node:zlib';
import { type ExecutionContext, Inject, Injectable, Module, UnauthorizedException } from '@nestjs/common';
import { APP_GUARD, RouterModule } from '@nestjs/core';
import { Test } from '@nestjs/testing';
import * as entry from 'nestjs-snapshots/admin';
import { SnapshotsAdminModule } from 'nestjs-snapshots/admin';
import { map } from 'rxjs';
import { DataSource } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { boot } from '../support/application.js';
import { Image, Page, seedPage } from '../support/site.js';
import { ADAPTERS, bootAdmin } from './support/admin.js';

@Module({ providers: [{ provide: 'KEY', useValue: 'open' }], exports: ['KEY'] })
class KeyModule {}

@Injectable()
class KeyGuard {
  constructor(@Inject('KEY') private readonly key: string) {}

  canActivate(context: ExecutionContext) {
    const request = context.switchToHttp().getRequest();
    if (request.headers['x-key'] !== this.key) throw new UnauthorizedException();
    request.user = 'Editor A';
    return true;
  }
}

it('exports the module and nothing else', () => {
  expect(Object.keys(entry)).toEqual(['SnapshotsAdminModule']);
});

it('does not boot without authorize', async () => {
  for (const options of [undefined, {}, { authorize: true }]) {
    expect(() => SnapshotsAdminModule.forRoot(options as never)).toThrow(/authorize/);
  }
  const imports = [
    SnapshotsAdminModule.forRootAsync({ inject: [DataSource], useFactory: () => ({}) as never }),
  ];
  await expect(boot({ imports })).rejects.toThrow(/authorize/);
  await expect(Test.createTestingModule({ imports: [SnapshotsAdminModule] }).compile()).rejects.toThrow(
    /authorize/,
  );
});

it('refuses an option that is misspelt, or that it cannot use', async () => {
  const authorize = () => true;
  expect(() => SnapshotsAdminModule.forRoot({ authorize, readonly: true } as never)).toThrow(/"readonly"/);
  expect(() => SnapshotsAdminModule.forRoot({ authorize, readOnly: 'false' } as never)).toThrow(/readOnly/);
  const imports = [SnapshotsAdminModule.forRoot({ authorize, types: ['Nope'] })];
  await expect(boot({ imports })).rejects.toMatchObject({ code: 'NOT_VERSIONED' });
});

describe.each(ADAPTERS)('mounting on %s', (adapter) => {
  it('serves the page under a path and a global prefix, with a strict policy and a small script', async () => {
    const app = await bootAdmin(adapter, {
      admin: { path: '/cms/past/', types: [Image, Page] },
      base: '/v2/cms/past',
      prepare: (nest) => nest.setGlobalPrefix('v2'),
    });
    expect((await app.get('session')).types).toEqual(['Image', 'Page']);
    // Fastify serves an address with a closing slash only if the application sets ignoreTrailingSlash.
    for (const address of [app.address, ...(adapter === 'Express' ? [`${app.address}/`] : [])]) {
      const response = await fetch(address);
      expect([response.status, response.headers.get('content-type')]).toEqual([
        200,
        'text/html; charset=utf-8',
      ]);
      const policy = response.headers.get('content-security-policy');
      expect(policy).toMatch(
        /^default-src 'none'; script-src 'sha256-[^']+'; style-src 'sha256-[^']+';.*frame-ancestors 'none'/,
      );
      expect(policy).not.toMatch(/unsafe|https?:|\*/);
      const [, script] = /<script>(.*)<\/script>/s.exec(await response.text());
      expect(script.length).toBeGreaterThan(10_000);
      expect(gzipSync(script).length).toBeLessThan(100_000);
    }
  });

  it('can be mounted at the root, and a second time with other options', async () => {
    const imports = [SnapshotsAdminModule.forRoot({ path: 'audit', authorize: () => true, readOnly: true })];
    const app = await bootAdmin(adapter, { admin: { path: '' }, base: '', imports });
    expect((await fetch(app.origin)).status).toBe(200);
    expect((await app.get('session')).readOnly).toBe(false);
    expect(await (await fetch(`${app.origin}/audit/api/session`)).json()).toMatchObject({ readOnly: true });
  });

  it("follows the application's RouterModule", async () => {
    const imports = [RouterModule.register([{ path: 'staff', module: SnapshotsAdminModule }])];
    const app = await bootAdmin(adapter, { imports, base: '/staff/history' });
    expect((await app.get('session')).readOnly).toBe(false);
  });

  it.each([
    ['global', { imports: [KeyModule], providers: [{ provide: APP_GUARD, useClass: KeyGuard }] }, []],
    ['own', {}, [KeyGuard]],
  ])('runs %s guards before authorize', async (_, setup: { imports?: unknown[] }, guards) => {
    const admin = SnapshotsAdminModule.forRootAsync({
      imports: [KeyModule],
      inject: ['KEY'],
      guards,
      useFactory: (key: string) => ({
        authorize: ({ request }) => key === 'open' && request.user === 'Editor A',
      }),
    });
    const app = await bootAdmin(adapter, {
      ...setup,
      admin: null,
      imports: [...(setup.imports ?? []), admin] as never,
    });
    for (const address of [app.address, `${app.address}/api/session`]) {
      expect((await fetch(address)).status).toBe(401);
      expect((await fetch(address, { headers: { 'x-key': 'open' } })).status).toBe(200);
    }
  });

  it("keeps its answers whatever the application's pipes, interceptors and filters do", async () => {
    const app = await bootAdmin(adapter, {
      prepare: (nest) =>
        nest
          .useGlobalPipes({ transform: () => 'mangled' })
          .useGlobalInterceptors({ intercept: (_, next) => next.handle().pipe(map((data) => ({ data }))) })
          .useGlobalFilters({ catch: (_, host) => host.switchToHttp().getResponse().status(418).send('{}') }),
    });
    await seedPage(app);
    expect((await app.post('record/publish?type=Page&id=1', { message: 'Hi' })).body.changeCount).toBe(5);
    expect((await app.call('get', 'record?type=Page&id=x')).body.field).toBe('id');
  });
});
