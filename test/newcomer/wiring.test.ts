import { Controller, Get, Injectable, Module, type ModuleMetadata } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { PublishingService, SnapshotsModule } from 'nestjs-snapshots';
import request from 'supertest';
import { describe, expect, it } from 'vitest';
import { boot } from '../support/application.js';
import { expectRefusal } from '../support/observations.js';

function create(metadata: ModuleMetadata) {
  @Module(metadata)
  class AppModule {}
  return NestFactory.create(AppModule, { logger: false, abortOnError: false });
}

@Injectable()
class PagesService {
  constructor(readonly publishing: PublishingService) {}
}

@Controller()
class HelloController {
  @Get('hello')
  hello() {
    return 'Hello';
  }
}

describe('an application without SnapshotsModule.forRoot()', () => {
  it.each<[string, ModuleMetadata, string]>([
    ['the bare module', { imports: [SnapshotsModule] }, 'imported without .forRoot()'],
    [
      'the bare module and a provider that needs it',
      { imports: [SnapshotsModule], providers: [PagesService] },
      'imported without .forRoot()',
    ],
    ['forFeature', { imports: [SnapshotsModule.forFeature({})] }, 'SnapshotsModule.forFeature adds to'],
  ])('is told to add it, if it has %s', async (_, metadata, cause) => {
    await expectRefusal(() => create(metadata), 'INVALID_OPTIONS', cause);
    await expect(create(metadata)).rejects.toThrow('Add SnapshotsModule.forRoot()');
  });
});

it('refuses the bare module in a feature module, beside forRoot', async () => {
  @Module({ imports: [SnapshotsModule] })
  class PagesModule {}
  await expectRefusal(
    () => create({ imports: [SnapshotsModule.forRoot(), PagesModule] }),
    'INVALID_OPTIONS',
    'remove the bare import',
  );
});

it('names two copies of TypeORM as the reason that it finds no data source', async () => {
  const other = process.env.TYPEORM_LINE === '1' ? 'typeorm-0.3' : '../../node_modules/typeorm/index.js';
  const { DataSource } = await import(other);
  const provider = { provide: DataSource, useValue: new DataSource({ type: 'postgres' }) };
  const source = { module: class Source {}, global: true, providers: [provider], exports: [provider] };

  await expectRefusal(
    () => create({ imports: [source, SnapshotsModule.forRoot()] }),
    'INVALID_OPTIONS',
    /Two copies of TypeORM.*npm ls typeorm/,
  );
});

it.each([[{ id: '7' }], [{ type: 'User' }], ['Editor A']])(
  'answers with a server error that names the author option, if that gives %j',
  async (author) => {
    const app = await boot({ options: { author: () => author as never }, controllers: [HelloController] });
    const { body } = await request(app.nest.getHttpServer()).get('/hello').expect(500);

    expect(body.code).toBe('INVALID_OPTIONS');
    expect(body.message).toMatch(/The author option.*needs a type and an id/);
  },
);
