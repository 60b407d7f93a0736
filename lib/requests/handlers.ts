import type { Type } from '@nestjs/common';
import type { ModulesContainer } from '@nestjs/core';
import { isObject } from './is-object.js';

export type Method = (...args: unknown[]) => unknown;

/** A method that takes requests. Only the class of the instance matters. */
export interface Handler {
  instance: object;
  method: Method;
}

/** The keys under which Nest's own packages mark classes and methods. Those packages need not be installed. */
export const MARKS = {
  controller: '__controller__',
  gateway: 'websockets:is_gateway',
  gatewayMessage: 'websockets:message_mapping',
  patterns: 'microservices:pattern',
  resolver: 'graphql:resolver_type',
  fieldResolver: 'graphql:resolve_property',
  referenceResolver: 'graphql:resolve_reference',
  fieldMiddleware: 'graphql:field_resolver_middleware',
} as const;

export const CONNECTION_HOOKS = ['handleConnection', 'handleDisconnect'];

/** Where Nest has no class for a provider, it gives its token, which may be a string or a symbol. */
export function isMarked(mark: keyof typeof MARKS, target: object): boolean {
  return isObject(target) && Boolean(Reflect.getMetadata(MARKS[mark], target));
}

/** A controller, a provider or an enhancer, as the container holds it. */
export interface Member {
  metatype: unknown;
  instance: unknown;
}

export function membersOf(modules: ModulesContainer): Member[] {
  return [...modules.values()].flatMap(({ controllers, providers, injectables }) => [
    ...controllers.values(),
    ...providers.values(),
    ...injectables.values(),
  ]);
}

export function classesOf(modules: ModulesContainer): Type[] {
  const types = membersOf(modules).map(({ metatype }) => metatype);
  return [
    ...new Set(types.filter((type): type is Type => typeof type === 'function' && Boolean(type.prototype))),
  ];
}

/** Every method of the classes, whether it takes requests or not. */
export function handlersOf(classes: Type[]): Handler[] {
  return classes.flatMap((type) =>
    [...methodsOf(type).values()].map((method) => ({ instance: type.prototype as object, method })),
  );
}

/** A class's methods by name, with the inherited ones. */
export function methodsOf(type: Type): Map<string, Method> {
  const methods = new Map<string, Method>();
  for (
    let holder = type.prototype;
    holder && holder !== Object.prototype;
    holder = Object.getPrototypeOf(holder)
  ) {
    for (const [name, { value }] of Object.entries(Object.getOwnPropertyDescriptors(holder))) {
      if (name !== 'constructor' && typeof value === 'function' && !methods.has(name))
        methods.set(name, value as Method);
    }
  }
  return methods;
}
