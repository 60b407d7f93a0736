import {
  type DynamicModule,
  Inject,
  type MiddlewareConsumer,
  Module,
  type NestModule,
  Optional,
  type Provider,
  type Type,
} from '@nestjs/common';
import { checkInput } from '../errors/check-input.js';
import { SnapshotsError } from '../index.js';
import { createControllers } from './admin.controller.js';
import {
  ADMIN_SETTINGS,
  type AdminRequest,
  type AdminWiring,
  type SnapshotsAdminAsyncOptions,
  type SnapshotsAdminOptions,
  type SnapshotsAdminSettings,
} from './admin.options.js';
import { Addresses } from './api/addresses.js';
import { AdminServices } from './api/admin-services.js';
import { Vocabulary } from './api/vocabulary.js';
import { servePage } from './http/page-document.js';
import { Responder } from './http/responder.js';
import { ASYNC_OPTIONS, OPTIONS, SETTINGS } from './option-schemas.js';

const PAGE_CONTROLLER = Symbol('snapshots admin page controller');

/** The history page for editors, and the JSON API behind it. It needs `SnapshotsModule`. */
@Module({})
export class SnapshotsAdminModule implements NestModule {
  constructor(
    @Optional() @Inject(ADMIN_SETTINGS) private readonly settings?: SnapshotsAdminSettings,
    @Optional() @Inject(PAGE_CONTROLLER) private readonly pageController?: Type,
  ) {
    if (settings) return;
    throw new SnapshotsError(
      'INVALID_OPTIONS',
      'SnapshotsAdminModule was imported bare. Import SnapshotsAdminModule.forRoot({ authorize }).',
    );
  }

  static forRoot<Request = AdminRequest>(options: SnapshotsAdminOptions<Request>): DynamicModule {
    checkInput('SnapshotsAdminModule.forRoot', OPTIONS, options, 'INVALID_OPTIONS');
    return mount(options, { provide: ADMIN_SETTINGS, useValue: options });
  }

  /** `path`, `guards` and `imports` stand beside the factory, because Nest needs them before it runs. */
  static forRootAsync<Request = AdminRequest>(options: SnapshotsAdminAsyncOptions<Request>): DynamicModule {
    checkInput('SnapshotsAdminModule.forRootAsync', ASYNC_OPTIONS, options, 'INVALID_OPTIONS');
    return mount(options, {
      provide: ADMIN_SETTINGS,
      inject: options.inject,
      async useFactory(...injected: never[]) {
        const settings = await options.useFactory(...injected);
        checkInput('The result of useFactory', SETTINGS, settings, 'INVALID_OPTIONS');
        return settings;
      },
    });
  }

  /** A browser sends no bearer token when it opens an address. So middleware serves the empty page, before any guard. */
  configure(consumer: MiddlewareConsumer): void {
    if (this.settings?.bearer) consumer.apply(servePage(this.settings)).forRoutes(this.pageController!);
  }
}

function mount({ path = 'history', guards = [], imports }: AdminWiring, settings: Provider): DynamicModule {
  const { page, api } = createControllers({ path: path.split('/').filter(Boolean).join('/'), guards });
  return {
    module: SnapshotsAdminModule,
    imports,
    controllers: [page, api],
    providers: [
      settings,
      { provide: PAGE_CONTROLLER, useValue: page },
      Vocabulary,
      Addresses,
      AdminServices,
      Responder,
    ],
  };
}
