import type {
  CanActivate,
  ExecutionContext,
  InjectionToken,
  ModuleMetadata,
  OptionalFactoryDependency,
  Type,
} from '@nestjs/common';
import type { ContentTarget } from '../content/content-options.js';
import type { RecordId } from '../content/record-ref.js';
import type { Point } from '../database/scope.js';
import { checkKeys } from '../errors/check-keys.js';
import { SnapshotsError } from '../errors/snapshots.error.js';

/** What can be done to a record, besides viewing it. */
export const RECORD_ACTIONS = [
  'publish',
  'unpublish',
  'discard',
  'rollback',
  'restore',
  'pin',
  'schedule',
] as const;

/** What can be done to the whole site. These are asked with no record. */
export const SITE_ACTIONS = ['createRelease', 'release', 'restoreRelease', 'removeRelease'] as const;

/** These are off until the option `actions` names them, since an `authorize` that has not heard of them may allow all. */
export const OPTIONAL_ACTIONS = [
  'publishPart',
  'publishVersion',
  'publishLocale',
  'batch',
  'sharePreview',
] as const;

type OptionalAction = (typeof OPTIONAL_ACTIONS)[number];

export type AdminAction =
  'view' | (typeof RECORD_ACTIONS)[number] | (typeof SITE_ACTIONS)[number] | OptionalAction;

export function isSwitchedOn(
  action: AdminAction,
  { actions = [] }: Pick<SnapshotsAdminSettings, 'actions'>,
): boolean {
  return !OPTIONAL_ACTIONS.includes(action as OptionalAction) || actions.includes(action as OptionalAction);
}

/** `ref(type, id)` leads to the record. */
export interface AdminRecord {
  /** The entity's name. Under single-table inheritance, that of the root entity. */
  type: string;
  id: RecordId;
}

export interface AdminQuestion<Request = AdminRequest> {
  action: AdminAction;
  /** Null for an action on the whole site. Every request starts with `view` and null. */
  record: AdminRecord | null;
  /** The Express or Fastify request, after the guards. */
  request: Request;
  context: ExecutionContext;
}

/** What Express and Fastify requests share. For more, type the parameter as `AdminQuestion<YourRequest>`. */
export interface AdminRequest {
  method: string;
  url: string;
  headers: Record<string, string | string[] | undefined>;
  /** As the application's guard or middleware left it. */
  user?: unknown;
}

/** The options that a factory may return. */
export interface SnapshotsAdminSettings<Request = AdminRequest> {
  /** Asked for each action and each record. Only `true` allows. */
  authorize: (question: AdminQuestion<Request>) => boolean | Promise<boolean>;
  /** The optional actions to switch on. `authorize` is then asked about them too. */
  actions?: readonly OptionalAction[];
  /** Refuses every change, and takes the buttons off the page. */
  readOnly?: boolean;
  /** Where the application shows a record at a point, or null if it has no such page. */
  previewUrl?: (record: AdminRecord, point: Point) => string | null;
  /** The entities that get a content list, in order. Defaults to all that are versioned. */
  types?: ContentTarget[];
}

export interface AdminWiring extends Pick<ModuleMetadata, 'imports'> {
  /** Where the page is mounted, below any global prefix. Defaults to `history`. */
  path?: string;
  /** They run after the global guards and before `authorize`. `imports` supplies what they inject. */
  guards?: (CanActivate | Type<CanActivate>)[];
}

export interface SnapshotsAdminOptions<Request = AdminRequest>
  extends SnapshotsAdminSettings<Request>, AdminWiring {}

export interface SnapshotsAdminAsyncOptions<Request = AdminRequest> extends AdminWiring {
  inject?: (InjectionToken | OptionalFactoryDependency)[];
  useFactory: (
    ...injected: never[]
  ) => SnapshotsAdminSettings<Request> | Promise<SnapshotsAdminSettings<Request>>;
}

export const ADMIN_SETTINGS = Symbol('snapshots admin settings');
export const WIRING_KEYS = ['path', 'guards', 'imports'];

function expect(name: string, isValid: boolean, expected: string): void {
  if (isValid) return;
  throw new SnapshotsError(
    'INVALID_OPTIONS',
    `The option ${name} of SnapshotsAdminModule must be ${expected}.`,
  );
}

export function checkSettings<Request>(
  subject: string,
  settings: SnapshotsAdminSettings<Request>,
  more: string[] = [],
): SnapshotsAdminSettings<Request> {
  checkKeys(subject, settings, ['authorize', 'actions', 'readOnly', 'previewUrl', 'types', ...more]);
  const { authorize, actions = [], readOnly = false, previewUrl, types = [] } = settings;
  expect(
    'authorize',
    typeof authorize === 'function',
    'a function that says who may do what. To leave that to your guards, pass authorize: () => true',
  );
  expect(
    'actions',
    Array.isArray(actions) && actions.every((action: OptionalAction) => OPTIONAL_ACTIONS.includes(action)),
    `an array with some of: ${OPTIONAL_ACTIONS.join(', ')}`,
  );
  expect('readOnly', typeof readOnly === 'boolean', 'true or false');
  expect('previewUrl', previewUrl === undefined || typeof previewUrl === 'function', 'a function');
  expect('types', Array.isArray(types), 'an array of entities');
  return settings;
}

export function checkWiring({
  path = 'history',
  guards = [],
  imports = [],
}: AdminWiring): Required<AdminWiring> {
  expect(
    'path',
    typeof path === 'string' && /^[\w\-.~/]*$/.test(path),
    "a plain path, such as 'admin/history'",
  );
  expect('guards', Array.isArray(guards), 'an array of guards');
  return { path: path.split('/').filter(Boolean).join('/'), guards, imports };
}
