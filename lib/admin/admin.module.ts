import { type DynamicModule, Inject, Module, Optional, type Provider } from '@nestjs/common';
import { checkKeys } from '../errors/check-keys.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { createController } from './admin.controller.js';
import {
  ADMIN_SETTINGS,
  type AdminRequest,
  type AdminWiring,
  checkSettings,
  checkWiring,
  type SnapshotsAdminAsyncOptions,
  type SnapshotsAdminOptions,
  WIRING_KEYS,
} from './admin.options.js';
import { Addresses } from './api/addresses.js';
import { AdminServices } from './api/admin-services.js';
import { ChoicePlans } from './api/choice-plans.js';
import { ContentList } from './api/content-list.js';
import { ContentTree } from './api/content-tree.js';
import { Impact } from './api/impact.js';
import { Responder } from './http/responder.js';

/** The history page for editors, and the JSON API behind it. It needs `SnapshotsModule`. */
@Module({})
export class SnapshotsAdminModule {
  constructor(@Optional() @Inject(ADMIN_SETTINGS) settings?: unknown) {
    if (settings) return;
    throw new SnapshotsError(
      'INVALID_OPTIONS',
      'SnapshotsAdminModule was imported bare. Import SnapshotsAdminModule.forRoot({ authorize }).',
    );
  }

  static forRoot<Request = AdminRequest>(options: SnapshotsAdminOptions<Request>): DynamicModule {
    const useValue = checkSettings('SnapshotsAdminModule.forRoot', options, WIRING_KEYS);
    return mount(options, { provide: ADMIN_SETTINGS, useValue });
  }

  /** `path`, `guards` and `imports` stand beside the factory, because Nest needs them before it runs. */
  static forRootAsync<Request = AdminRequest>(options: SnapshotsAdminAsyncOptions<Request>): DynamicModule {
    checkKeys('SnapshotsAdminModule.forRootAsync', options, ['useFactory', 'inject', ...WIRING_KEYS]);
    return mount(options, {
      provide: ADMIN_SETTINGS,
      inject: options.inject,
      useFactory: async (...injected: never[]) =>
        checkSettings('The result of useFactory', await options.useFactory(...injected)),
    });
  }
}

function mount(wiring: AdminWiring, settings: Provider): DynamicModule {
  const checked = checkWiring(wiring);
  return {
    module: SnapshotsAdminModule,
    imports: checked.imports,
    controllers: [createController(checked)],
    providers: [settings, Addresses, ContentList, ContentTree, Impact, ChoicePlans, AdminServices, Responder],
  };
}
