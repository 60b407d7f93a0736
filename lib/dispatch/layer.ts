import type { ModuleMetadata, Provider, Type } from '@nestjs/common';
import type { ModuleRef } from '@nestjs/core';
import { checkKeys, isOptions } from '../errors/check-keys.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import type { Messages } from '../snapshots/snapshot-messages.js';
import type { Dispatcher } from './dispatcher.js';
import type { EventHandler, EventName } from './events.js';
import { hasMethod } from './has-method.js';

export interface HandlerEntry {
  /** Events, or whole families, switched on or off. Merges over the entry of the same key in earlier layers. */
  on?: Partial<Record<EventName, boolean>>;
  handler?: Type<EventHandler>;
}

/** Adds and removes listeners once at boot, after the configuration. */
export interface HandlerLoader {
  addToDispatcher(dispatcher: Dispatcher): void | Promise<void>;
}

export interface DispatchOptions {
  /** Entries by key. `false` switches a whole entry off. */
  handlers?: Record<string, HandlerEntry | false>;
  loaders?: Type<HandlerLoader>[];
  messages?: Messages;
}

export interface ProviderOptions {
  /** Providers, such as `{ provide: SaveHandler, useClass: MySaveHandler }`. */
  providers?: Provider[];
  /** Modules whose exports those providers inject. */
  imports?: ModuleMetadata['imports'];
}

export const DISPATCH_KEYS = ['handlers', 'loaders', 'messages'];

/** The dispatch options of one `forRoot` or `forFeature`. */
export class Layer {
  constructor(
    readonly options: DispatchOptions,
    readonly isRoot: boolean,
    /** The tokens that the layer provides, and the module that holds them. */
    readonly tokens: readonly unknown[],
    readonly moduleRef: ModuleRef,
  ) {
    const { handlers = {}, loaders = [], messages = {} } = options;
    if (!isOptions(handlers)) refuse('handlers must be an object, such as { myForm: { on, handler } }.');
    if (!isOptions(messages)) refuse("messages must be an object, such as { save: 'Saved' }.");
    for (const [key, entry] of Object.entries(handlers)) {
      if (entry === false) continue;
      checkKeys(`handlers.${key}`, entry, ['on', 'handler']);
      if ('handler' in entry && !hasMethod(entry.handler, 'fire')) {
        refuse(`handlers.${key}.handler is not a handler. Give a class that extends SnapshotHandler.`);
      }
      if (
        !isOptions(entry.on ?? {}) ||
        Object.values(entry.on ?? {}).some((value) => typeof value !== 'boolean')
      ) {
        refuse(
          `handlers.${key}.on must map events to true or false, such as { 'formSubmitted.save': true }.`,
        );
      }
    }
    if (!Array.isArray(loaders) || !loaders.every((loader) => hasMethod(loader, 'addToDispatcher'))) {
      refuse(
        'An entry of loaders is not a loader. Give an array of classes with an addToDispatcher(dispatcher) method.',
      );
    }
    for (const [action, message] of Object.entries(messages)) {
      if (message !== null && typeof message !== 'string')
        refuse(`messages.${action} must be text, or null for no snapshot.`);
    }
  }
}

function refuse(message: string): never {
  throw new SnapshotsError('INVALID_OPTIONS', message);
}
