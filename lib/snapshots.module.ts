import {
  type DynamicModule,
  type InjectionToken,
  Module,
  type NestModule,
  type Provider,
} from '@nestjs/common';
import { ModuleRef, ModulesContainer } from '@nestjs/core';
import { getDataSourceToken } from '@nestjs/typeorm';
import type { DataSource } from 'typeorm';
import type { ContentOptions } from './content/content-options.js';
import type { ContentOptionsOf } from './content/property-names.js';
import { Database } from './database/database.js';
import { surviveLostConnections } from './database/lost-connections.js';
import { missingDataSource } from './database/missing-data-source.js';
import { Scope } from './database/scope.js';
import { endBusyConnectionsAtClose } from './database/shutdown.js';
import { withWideInjection } from './dispatch/instantiate.js';
import { type DispatchOptions, Layer } from './dispatch/layer.js';
import { SnapshotsError } from './errors/snapshots.error.js';
import { missingModule, MODULE_MARK, requireModule } from './requests/module-check.js';
import { Transports } from './requests/transports.js';
import { requireReported, whenCreated } from './requests/when-created.js';
import { EarlyStatements } from './routing/early-statements.js';
import { SchemaChanges } from './routing/schema-changes.js';
import {
  checkModuleOptions,
  SETTINGS,
  type SnapshotsAsyncOptions,
  type SnapshotsFeatureOptions,
  type SnapshotsOptions,
  type SnapshotsSettings,
} from './snapshots.options.js';
import { PROVIDERS, tokenOf } from './snapshots.providers.js';
import { LIVE_STAGE } from './stages/pins.js';

@Module({})
class SnapshotsFeatureModule {}

/** `forRoot` replaces this provider. Since it injects nothing, it fails before any that lacks one of the services. */
const BARE_IMPORT: Provider = {
  provide: MODULE_MARK,
  useFactory: () => {
    throw missingModule(
      'SnapshotsModule is imported without .forRoot(). One call serves all modules, so remove the bare import.',
    );
  },
};

/** Content history, drafts and releases. Import `forRoot` once; its providers are global. */
@Module({ providers: [BARE_IMPORT] })
export class SnapshotsModule implements NestModule {
  constructor(private readonly moduleRef: ModuleRef) {}

  static forRoot<const Content = ContentOptions[]>(
    options: SnapshotsOptions<ContentOptionsOf<Content>> = {},
  ): DynamicModule {
    // The other options are checked at boot, where the model's mistakes are reported too.
    checkModuleOptions('wiring', 'SnapshotsModule.forRoot', options);
    return root(options, {
      provide: SETTINGS,
      useFactory: () => checkModuleOptions('root', 'SnapshotsModule.forRoot', options),
    });
  }

  /** `dataSource`, `providers` and `imports` stand beside the factory, because Nest needs them before it runs. */
  static forRootAsync<const Content = ContentOptions[]>(
    options: SnapshotsAsyncOptions<ContentOptionsOf<Content>>,
  ): DynamicModule {
    checkModuleOptions('async', 'SnapshotsModule.forRootAsync', options);
    return root(options, {
      provide: SETTINGS,
      inject: options.inject,
      useFactory: async (...injected: never[]) => {
        const settings = await options.useFactory(...injected);
        checkModuleOptions('factoryResult', 'The result of useFactory', settings);
        if (settings.dataSource === undefined || settings.dataSource === options.dataSource) return settings;
        throw new SnapshotsError(
          'INVALID_OPTIONS',
          'useFactory returned a dataSource. Put that option beside useFactory.',
        );
      },
    });
  }

  /** Adds a later layer of handlers, loaders and messages from a feature module. */
  static forFeature(options: SnapshotsFeatureOptions): DynamicModule {
    checkModuleOptions('feature', 'SnapshotsModule.forFeature', options);
    const { providers = [], imports } = options;
    const settings = Symbol('feature options');
    return {
      module: SnapshotsFeatureModule,
      imports,
      providers: [
        requireModule('SnapshotsModule.forFeature adds to a module that is not there.'),
        { provide: settings, useValue: options },
        layer(settings, providers),
        ...providers.map(withWideInjection),
      ],
    };
  }

  configure(): void {
    this.moduleRef.get(Transports).mountHttp();
  }
}

function root(
  options: Pick<SnapshotsOptions, 'dataSource' | 'providers' | 'imports'>,
  settings: Provider,
): DynamicModule {
  const { providers: own = [], imports, dataSource } = options;
  const replaced = own.map(tokenOf);
  const providers: Provider[] = [
    settings,
    { provide: SchemaChanges, useFactory: () => new SchemaChanges() },
    {
      provide: EarlyStatements,
      inject: [ModulesContainer, SchemaChanges],
      useFactory: (modules: ModulesContainer, changes: SchemaChanges) => {
        const early = new EarlyStatements(changes);
        whenCreated<DataSource>(modules, getDataSourceToken(dataSource), (source) => early.watch(source));
        return early;
      },
    },
    {
      provide: Scope,
      inject: [SETTINGS, EarlyStatements],
      useFactory: ({ defaultStage }: SnapshotsSettings, early: EarlyStatements) =>
        early.useScope(new Scope(defaultStage === 'live' ? LIVE_STAGE : undefined)),
    },
    {
      provide: Database,
      inject: [{ token: getDataSourceToken(dataSource), optional: true }, SETTINGS, Scope, ModulesContainer],
      useFactory: (
        source: DataSource | undefined,
        values: SnapshotsSettings,
        scope: Scope,
        modules: ModulesContainer,
      ) => {
        if (!source) throw missingDataSource(modules, dataSource);
        requireReported(source);
        const database = new Database(source, values, scope);
        surviveLostConnections(source);
        endBusyConnectionsAtClose(source);
        return database;
      },
    },
    ...PROVIDERS.filter((provider) => !replaced.includes(tokenOf(provider))),
    ...own.map(withWideInjection),
  ];
  return {
    module: SnapshotsModule,
    global: true,
    imports,
    providers: [...providers, layer(SETTINGS, own)],
    exports: providers.map(tokenOf),
  };
}

function layer(options: InjectionToken, providers: Provider[]): Provider {
  return {
    provide: Layer,
    inject: [options, ModuleRef],
    useFactory: (values: DispatchOptions, moduleRef: ModuleRef) =>
      new Layer(values, options === SETTINGS, providers.map(tokenOf), moduleRef),
  };
}
