import type { InjectionToken, OptionalFactoryDependency } from '@nestjs/common';
import type { EntityManager } from 'typeorm';
import { DEFAULT_LIMITS, type Limits } from './database/limits.js';
import { DISPATCH_KEYS, type DispatchOptions, type ProviderOptions } from './dispatch/layer.js';
import { checkKeys } from './errors/check-keys.js';
import { SnapshotsError } from './errors/snapshots.error.js';
import type { InstallOptions } from './install/installer.js';
import type { SchedulingOptions } from './scheduling/schedule.js';
import type { RequestOptions } from './requests/request-scope.js';

/** The options that a factory may return. */
export interface SnapshotsSettings extends InstallOptions, RequestOptions, DispatchOptions {
  /** The module's tables live here, and in schemas prefixed with it. Defaults to `snapshots`. */
  schema?: string;
  /** With false, a statement that cannot be routed reads the draft with a warning, and is not refused. Defaults to true. */
  strict?: boolean;
  /** Where code reads that no request and no `run` has given a point. Defaults to `'draft'`. */
  defaultStage?: 'draft' | 'live';
  /** Reads of the past keep their plans, as prepared statements. Defaults to false, because some poolers lose them. */
  preparedReads?: boolean;
  /** Returns the manager of the transaction that a library such as nestjs-cls has open, for every call to join. */
  currentManager?: () => EntityManager | null | undefined;
  /** A request that changes content and emits no event gets one snapshot. Defaults to false. */
  autoSnapshots?: boolean;
  /** Give every release its own tables. */
  autoCopy?: boolean;
  /** Switches `ScheduleService` on. It needs pg-boss, unless you provide a `Scheduler`. */
  scheduling?: boolean | SchedulingOptions;
  limits?: Partial<Limits>;
}

interface WiringOptions extends ProviderOptions {
  /** The name of the data source, if it is not the default one. */
  dataSource?: string;
}

export interface SnapshotsOptions extends SnapshotsSettings, WiringOptions {}

export interface SnapshotsAsyncOptions extends WiringOptions {
  inject?: (InjectionToken | OptionalFactoryDependency)[];
  useFactory: (...injected: never[]) => FactoryResult | Promise<FactoryResult>;
}

type FactoryResult = SnapshotsSettings & Pick<WiringOptions, 'dataSource'>;

export interface SnapshotsFeatureOptions extends DispatchOptions, ProviderOptions {}

export const SETTINGS = Symbol('snapshots settings');
export const WIRING_KEYS = ['dataSource', 'providers', 'imports'];

const SETTING_KEYS = [
  'schema',
  'install',
  'baseline',
  'content',
  'strict',
  'defaultStage',
  'preparedReads',
  'requestStage',
  'author',
  'context',
  'autoSnapshots',
  'currentManager',
  'autoCopy',
  'scheduling',
  'limits',
  ...DISPATCH_KEYS,
];

export function checkSettings(
  subject: string,
  settings: SnapshotsSettings,
  more: string[],
): SnapshotsSettings {
  checkKeys(subject, settings, [...SETTING_KEYS, ...more]);
  const expect = (name: string, value: unknown, isValid: boolean, expected: string): void => {
    if (value === undefined || isValid) return;
    throw new SnapshotsError(
      'INVALID_OPTIONS',
      `The option ${name} must be ${expected}, not ${JSON.stringify(value)}.`,
    );
  };
  const {
    install,
    baseline,
    strict,
    defaultStage,
    preparedReads,
    requestStage,
    author,
    context,
    autoSnapshots,
    currentManager,
    autoCopy,
    content,
    scheduling = false,
    limits = {},
  } = settings;
  expect('install', install, install === 'auto' || install === 'verify', "'auto' or 'verify'");
  expect('baseline', baseline, baseline === 'published' || baseline === 'draft', "'published' or 'draft'");
  expect('strict', strict, typeof strict === 'boolean', 'true or false');
  expect(
    'defaultStage',
    defaultStage,
    defaultStage === 'draft' || defaultStage === 'live',
    "'draft' or 'live'",
  );
  const isStage = requestStage === 'draft' || requestStage === 'live' || typeof requestStage === 'function';
  expect('requestStage', requestStage, isStage, "'draft', 'live' or a function");
  expect('author', author, typeof author === 'function', 'a function');
  expect('context', context, typeof context === 'function', 'a function');
  expect('autoSnapshots', autoSnapshots, typeof autoSnapshots === 'boolean', 'true or false');
  expect('currentManager', currentManager, typeof currentManager === 'function', 'a function');
  expect('preparedReads', preparedReads, typeof preparedReads === 'boolean', 'true or false');
  expect('autoCopy', autoCopy, typeof autoCopy === 'boolean', 'true or false');
  expect('content', content && typeof content, Array.isArray(content), 'an array');
  if (typeof scheduling !== 'boolean') {
    checkKeys('scheduling', scheduling, ['pollSeconds']);
    const { pollSeconds } = scheduling;
    const isInterval = Number.isFinite(pollSeconds) && pollSeconds! >= 0.5;
    expect('scheduling.pollSeconds', pollSeconds, isInterval, 'a number from 0.5');
  }
  checkKeys('limits', limits, Object.keys(DEFAULT_LIMITS));
  for (const [name, value] of Object.entries(limits)) {
    expect(
      `limits.${name}`,
      value ?? null,
      Number.isInteger(value) && value >= 1 && value < 2 ** 31 - 1,
      'a whole number from 1',
    );
  }
  return settings;
}
