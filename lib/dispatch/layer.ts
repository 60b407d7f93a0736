import type { ModuleMetadata, Provider, Type } from '@nestjs/common';
import type { ModuleRef } from '@nestjs/core';
import * as z from 'zod';
import { objectOf } from '../errors/check-input.js';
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

const classWith = (method: string, error: string): z.ZodType =>
  z.custom((value) => hasMethod(value, method), error);

const EVENTS = "must map events to true or false, such as { 'formSubmitted.save': true }.";
const HANDLER_ENTRY = objectOf({
  on: z.record(z.string(), z.boolean('true or false'), EVENTS).optional(),
  // A class that a cycle of imports has left undefined must not pass for one that was left out.
  handler: classWith('fire', 'is not a handler. Give a class that extends SnapshotHandler.').exactOptional(),
});

export const DISPATCH = {
  handlers: z.record(
    z.string(),
    z.union([HANDLER_ENTRY, z.literal(false)], 'false, or an object such as { on, handler }'),
    'an object, such as { myForm: { on, handler } }',
  ),
  loaders: z.array(
    classWith('addToDispatcher', 'is not a loader. Give a class with an addToDispatcher(dispatcher) method.'),
    'an array of classes',
  ),
  messages: z.record(
    z.string(),
    z.string('text, or null for no snapshot').nullable(),
    "an object, such as { save: 'Saved' }",
  ),
};

/** The dispatch options of one `forRoot` or `forFeature`. */
export class Layer {
  constructor(
    readonly options: DispatchOptions,
    readonly isRoot: boolean,
    /** The tokens that the layer provides, and the module that holds them. */
    readonly tokens: readonly unknown[],
    readonly moduleRef: ModuleRef,
  ) {}
}
