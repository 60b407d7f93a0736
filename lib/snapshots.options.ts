import type { InjectionToken, OptionalFactoryDependency } from '@nestjs/common';
import type { EntityManager } from 'typeorm';
import * as z from 'zod';
import type { ContentOptions } from './content/content-options.js';
import { CONTENT_KEYS } from './content/declarations.js';
import { DEFAULT_LIMITS, type Limits } from './database/limits.js';
import { DISPATCH, type DispatchOptions, type ProviderOptions } from './dispatch/layer.js';
import { callback, checkInput, countUpTo, flag, objectOf, optionsOf } from './errors/check-input.js';
import type { InstallOptions } from './install/installer.js';
import type { SchedulingOptions } from './scheduling/schedule.js';
import type { RequestOptions } from './requests/request-scope.js';
import { REVIEW, type ReviewOptions } from './publishing/review-rule.js';

/** The options that a factory may return. */
export interface SnapshotsSettings<Content = ContentOptions[]>
  extends InstallOptions<Content>, RequestOptions, DispatchOptions {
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
  /** Lets only approved changes go live. It is off by default. */
  review?: ReviewOptions;
  limits?: Partial<Limits>;
}

interface WiringOptions extends ProviderOptions {
  /** The name of the data source, if it is not the default one. */
  dataSource?: string;
}

export interface SnapshotsOptions<Content = ContentOptions[]>
  extends SnapshotsSettings<Content>, WiringOptions {}

export interface SnapshotsAsyncOptions<Content = ContentOptions[]> extends WiringOptions {
  inject?: (InjectionToken | OptionalFactoryDependency)[];
  useFactory: (
    ...injected: never[]
  ) => SnapshotsFactoryResult<Content> | Promise<SnapshotsFactoryResult<Content>>;
}

export type SnapshotsFactoryResult<Content = ContentOptions[]> = Omit<
  SnapshotsOptions<Content>,
  'providers' | 'imports'
>;

export interface SnapshotsFeatureOptions extends DispatchOptions, ProviderOptions {}

export const SETTINGS = Symbol('snapshots settings');
const STAGE = z.enum(['draft', 'live'], "'draft' or 'live'");
const LIMITS = Object.keys(DEFAULT_LIMITS).map(
  (name) => [name, countUpTo(2 ** 31 - 2).exactOptional()] as const,
);
const SCHEDULING = optionsOf({ pollSeconds: z.number('a number from 0.5').min(0.5) });

const PROVIDING = {
  providers: z.array(z.unknown(), 'an array of providers'),
  imports: z.array(z.unknown(), 'an array of modules'),
};
const WIRING = { dataSource: z.string('the name of a data source'), ...PROVIDING };

const FACTORY_RESULT = optionsOf({
  schema: z.string('text'),
  install: z.enum(['auto', 'verify'], "'auto' or 'verify'"),
  baseline: z.enum(['published', 'draft'], "'published' or 'draft'"),
  content: z.array(CONTENT_KEYS, 'an array'),
  strict: flag,
  defaultStage: STAGE,
  preparedReads: flag,
  requestStage: z.union([STAGE, callback], "'draft', 'live' or a function"),
  author: callback,
  context: callback,
  autoSnapshots: flag,
  currentManager: callback,
  autoCopy: flag,
  scheduling: z.union([flag, SCHEDULING], 'true, false or { pollSeconds }'),
  review: REVIEW,
  limits: objectOf(Object.fromEntries(LIMITS)),
  ...DISPATCH,
  dataSource: WIRING.dataSource,
});

const SCHEMAS = {
  root: optionsOf({ ...FACTORY_RESULT.shape, ...PROVIDING }),
  wiring: optionsOf(WIRING).loose(),
  async: objectOf({
    useFactory: callback,
    ...optionsOf({ inject: z.array(z.unknown(), 'an array of tokens'), ...WIRING }).shape,
  }),
  factoryResult: FACTORY_RESULT,
  feature: optionsOf({ ...DISPATCH, ...PROVIDING }),
};

/** Returns the options themselves, and no copy, because their functions may be methods of a class. */
export function checkModuleOptions<Options>(
  kind: keyof typeof SCHEMAS,
  subject: string,
  options: Options,
): Options {
  checkInput(subject, SCHEMAS[kind], options, 'INVALID_OPTIONS');
  return options;
}
