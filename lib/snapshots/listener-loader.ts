import type { ModulesContainer } from '@nestjs/core';
import type { EventEmitter2 } from '@nestjs/event-emitter';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { providersOfEmitterModules } from './find-emitters.js';

// All that the module knows of the internals of @nestjs/event-emitter is in this file.

export type Listener = (...given: unknown[]) => unknown;

/** What `@OnEvent` stores on a method. */
interface Decoration {
  event: unknown;
  options?: object;
}

/** The provider that subscribes the `@OnEvent` methods at bootstrap, and removes all listeners at shutdown. */
export interface ListenerLoader {
  eventEmitter: EventEmitter2;
  metadataAccessor: { getEventHandlerMetadata(method: unknown): Decoration[] | undefined };
  loadEventListeners(): void;
  onApplicationBootstrap(): unknown;
  onApplicationShutdown(...given: unknown[]): unknown;
}

export interface Subscription {
  method: 'on' | 'prependListener';
  event: string;
  listener: Listener;
  options?: { decoration?: Decoration };
}

/** Each `EventEmitterModule.forRoot()` has one. It fails if one is not as this file expects. */
export function findLoaders(modules: ModulesContainer): ListenerLoader[] {
  return providersOfEmitterModules(modules)
    .filter((providers) => providers.some((provider) => hasMethods(provider, 'waitUntilReady')))
    .map((providers) => providers.find(isLoader) ?? refuseVersion());
}

/** The `@OnEvent` methods in the order in which the loader subscribes them, as listeners that let errors through. */
export function throwingSubscriptions(loader: ListenerLoader): Subscription[] {
  const metadataAccessor: ListenerLoader['metadataAccessor'] = {
    getEventHandlerMetadata: (method) =>
      loader.metadataAccessor.getEventHandlerMetadata(method)?.map((decoration) => ({
        ...decoration,
        options: { ...decoration.options, suppressErrors: false, decoration },
      })),
  };
  const subscriptions: Subscription[] = [];
  const eventEmitter = recorder((subscription) => subscriptions.push(subscription));
  variantOf(loader, { metadataAccessor, eventEmitter }).loadEventListeners();
  return subscriptions;
}

/** Tells of each listener that the loader subscribes at bootstrap, with its twin that lets errors through. */
export function whenSubscribed(
  loader: ListenerLoader,
  callback: (twins: Map<Listener, Subscription>) => void,
): void {
  const bootstrap = (Object.getPrototypeOf(loader) as ListenerLoader).onApplicationBootstrap;
  loader.onApplicationBootstrap = (): unknown => {
    const throwing = throwingSubscriptions(loader);
    const twins = new Map<Listener, Subscription>();
    const eventEmitter = recorder(({ method, event, listener, options }) => {
      twins.set(listener, throwing[twins.size]);
      loader.eventEmitter[method](event, listener, options as never);
    });
    const result = bootstrap.call(variantOf(loader, { eventEmitter }));
    if (twins.size !== throwing.length) refuseVersion();
    callback(twins);
    return result;
  };
}

/** Calls back just before the loader removes all listeners. */
export function beforeRemoval(loader: ListenerLoader, callback: () => void): void {
  const shutDown = loader.onApplicationShutdown.bind(loader);
  loader.onApplicationShutdown = (...given): unknown => {
    callback();
    return shutDown(...given);
  };
}

function variantOf(loader: ListenerLoader, replaced: object): ListenerLoader {
  return Object.assign(Object.create(loader) as ListenerLoader, replaced);
}

/** Stands in for the emitter that the loader subscribes to. */
function recorder(record: (subscription: Subscription) => unknown): object {
  const recording =
    (method: Subscription['method']) =>
    (event: string, listener: Listener, options?: object): unknown =>
      record({ method, event, listener, options });
  return { on: recording('on'), prependListener: recording('prependListener') };
}

function isLoader(provider: unknown): provider is ListenerLoader {
  const loader = provider as ListenerLoader;
  return (
    hasMethods(loader, 'loadEventListeners', 'onApplicationBootstrap', 'onApplicationShutdown') &&
    hasMethods(loader.eventEmitter, 'on', 'prependListener') &&
    hasMethods(loader.metadataAccessor, 'getEventHandlerMetadata')
  );
}

function hasMethods(value: unknown, ...names: string[]): boolean {
  return names.every((name) => typeof (value as Record<string, unknown> | undefined)?.[name] === 'function');
}

function refuseVersion(): never {
  throw new SnapshotsError(
    'INVALID_OPTIONS',
    'This version of @nestjs/event-emitter subscribes listeners in a way that nestjs-snapshots does not know, so an ' +
      '@OnEvent rule that throws could not stop a publish. Upgrade nestjs-snapshots, or go back to an earlier ' +
      '@nestjs/event-emitter.',
  );
}
