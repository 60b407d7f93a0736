import type {
  CanActivate,
  ExecutionContext,
  InjectionToken,
  ModuleMetadata,
  OptionalFactoryDependency,
  Type,
} from '@nestjs/common';
import type { ContentTarget, Point, RecordId } from '../index.js';
import type { Phrase, WordKey } from './page-words.js';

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

/** The option `actions` can switch these off. */
export const OPTIONAL_ACTIONS = [
  'publishPart',
  'publishVersion',
  'publishLocale',
  'batch',
  'sharePreview',
  'hotfix',
  'submit',
  'approve',
  'override',
] as const;

/** With `override`, an `authorize` that allows every action would let any writer skip the review. */
const DEFAULT_ACTIONS = OPTIONAL_ACTIONS.filter((action) => action !== 'override');

export type OptionalAction = (typeof OPTIONAL_ACTIONS)[number];

export type AdminAction =
  'view' | (typeof RECORD_ACTIONS)[number] | (typeof SITE_ACTIONS)[number] | OptionalAction;

export function isSwitchedOn(
  action: AdminAction,
  { actions = DEFAULT_ACTIONS }: Pick<SnapshotsAdminSettings, 'actions'>,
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
  /** The optional actions to offer. Defaults to all but `override`. `authorize` is asked about them too. */
  actions?: readonly OptionalAction[];
  /** Refuses every change, and takes the buttons off the page. */
  readOnly?: boolean;
  /** Where the application shows a record at a point, or null if it has no such page. */
  previewUrl?: (record: AdminRecord, point: Point) => string | null;
  /** The entities that get a content list, in order. Defaults to all that are versioned. */
  types?: ContentTarget[];
  /** Where the application edits a record, or null if it has no such page. */
  editUrl?: (record: AdminRecord) => string | null;
  /** What editors call an entity or a field, by names such as `Block` and `Block.body`. */
  labels?: Record<string, string>;
  /** How to read a column, by names such as `Block.body`. Without an entry, the page goes by the value. */
  formats?: Record<string, AdminFormat>;
  /** For an entity's name, a function that gives the address of a record's picture. It gets the record with no relations. */
  thumbnails?: Record<string, (record: never) => string | null | undefined>;
  /** The language of `words`, such as `de`. It also sets how numbers and dates are written. */
  language?: string;
  /** Replaces words of the page. `GET <path>/api/words` lists them all. */
  words?: AdminWords;
  /**
   * The page signs in with `Authorization: Bearer <token>`, and its empty document is served before the guards.
   * `storageKey` is where your own front end keeps the token, in `sessionStorage` or `localStorage`.
   */
  bearer?: boolean | { storageKey: string };
}

export const FORMAT_NAMES = ['html', 'markdown', 'tiptap', 'prosemirror', 'lexical', 'text', 'json'] as const;

/** The name of a format, or a function that turns a value into plain text, HTML or Markdown. It never gets null. */
export type AdminFormat =
  (typeof FORMAT_NAMES)[number] | ((value: never) => string | { html: string } | { markdown: string });

export type AdminWords = Partial<Record<WordKey, Phrase>>;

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
