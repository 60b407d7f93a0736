import { nameOfPoints } from '../database/scope.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import type { Method } from './handlers.js';
import { hiddenIn, misfit, requireMethods, wrapMethod } from './hooks.js';
import { isObject } from './is-object.js';

// A loader reads the keys of many callers at once, and remembers the results. It must do both for each point apart.

interface DataLoader {
  load(key: unknown): unknown;
  prime(key: unknown, value: unknown): unknown;
  clear(key: unknown): unknown;
  /** The keys that wait to be read. */
  _batch: unknown;
  /** Null with `cache: false`. */
  _cacheMap?: unknown;
  _cacheKeyFn?: (key: unknown) => unknown;
}

/** By loader: each point that it has been used at, with its last batch there. */
const batchesByLoader = new WeakMap<DataLoader, Map<string, unknown>>();
const cacheKeysByObject = new WeakMap<object, Map<string, object>>();

/** Does nothing for an application that has not installed the package `dataloader`. */
export async function hookIntoDataLoader(): Promise<void> {
  let installed: { default: { prototype: unknown } };
  try {
    installed = await import('dataloader');
  } catch {
    return;
  }
  const prototype = installed.default.prototype as DataLoader;
  const atCurrentPoint = function (this: DataLoader, original: Method, ...given: unknown[]): unknown {
    return atPoint(this, nameOfPoints(), () => original.apply(this, given));
  };
  wrapMethod(prototype, 'load', 'dataloader', atCurrentPoint);
  wrapMethod(prototype, 'prime', 'dataloader', atCurrentPoint);
  wrapMethod(prototype, 'clear', 'dataloader', function (clear, key) {
    // A cache may outlive its loaders, so it may have keys of points that this one has not met.
    const met = batchesByLoader.get(this)?.keys() ?? [];
    const points = isKnown(this) ? new Set(['"live"', '"draft"', ...met]) : [];
    for (const point of points) atPoint(this, point, () => clear.call(this, key));
    return clear.call(this, key);
  });
}

function isKnown(loader: DataLoader): boolean {
  return '_batch' in loader && typeof loader._cacheKeyFn === 'function';
}

/** Lends the loader the batch and the cache keys of a point. At the default point, it keeps its own. */
function atPoint(loader: DataLoader, point: string, work: () => unknown): unknown {
  const batches = batchesByLoader.get(loader) ?? new Map<string, unknown>();
  batchesByLoader.set(loader, batches);
  if (!isKnown(loader) && batches.set(point, null).size > 1) throw sharedBetweenPoints();
  if (!isKnown(loader) || point === '') return work();

  if (loader._cacheMap === null) dropSentBatches(batches);
  const { _batch, _cacheKeyFn } = loader;
  loader._batch = batches.get(point) ?? null;
  loader._cacheKeyFn = (key): unknown => cacheKeyAt(point, _cacheKeyFn!.call(loader, key));
  try {
    return work();
  } finally {
    batches.set(point, loader._batch);
    Object.assign(loader, { _batch, _cacheKeyFn });
  }
}

/** A loader with no cache may live as long as the process, and has nothing to clear at the points that it has met. */
function dropSentBatches(batches: Map<string, unknown>): void {
  for (const [point, batch] of batches) {
    if ((batch as { hasDispatched?: boolean } | null)?.hasDispatched !== false) batches.delete(point);
  }
}

function cacheKeyAt(point: string, key: unknown): unknown {
  if (!isObject(key)) return `${point} ${typeof key} ${String(key)}`;
  const byPoint = cacheKeysByObject.get(key) ?? new Map<string, object>();
  cacheKeysByObject.set(key, byPoint);
  if (!byPoint.has(point)) byPoint.set(point, {});
  return byPoint.get(point);
}

/** The boot goes on with such a version, because another package may have brought it. */
function sharedBetweenPoints(): SnapshotsError {
  return new SnapshotsError(
    'INVALID_OPTIONS',
    'A DataLoader is used at two points, and this version of dataloader cannot keep them apart. Install dataloader 2.',
  );
}

type MercuriusLoaders = Record<string | symbol, (query: unknown) => unknown>;

interface MercuriusFactory {
  create(context: unknown): MercuriusLoaders;
}

/** Mercurius creates one set of loaders for each request. This makes it one for each request and point. */
export function hookIntoMercurius(fastify: object, hasLoaders: boolean): void {
  for (const name of ['mercurius.loadersFactory', 'mercurius.subscriptionLoadersFactory']) {
    const factory = hiddenIn<MercuriusFactory>(fastify, name);
    if (!factory && hasLoaders) throw misfit('mercurius');
    if (!factory) continue;
    requireMethods(factory, ['create'], 'mercurius');
    const create = factory.create.bind(factory);
    factory.create = (context): MercuriusLoaders => forEachPoint(() => create(context));
  }
}

function forEachPoint(create: () => MercuriusLoaders): MercuriusLoaders {
  const byPoint = new Map<string, MercuriusLoaders>();
  return new Proxy(
    {},
    {
      get(_, name) {
        const point = nameOfPoints();
        if (!byPoint.has(point)) byPoint.set(point, create());
        const loaders = byPoint.get(point)!;
        return typeof loaders[name] === 'function' ? loaders[name].bind(loaders) : loaders[name];
      },
    },
  );
}
