import type { Type } from '@nestjs/common';
import { type ModulesContainer, REQUEST } from '@nestjs/core';
import { STATIC_CONTEXT } from '@nestjs/core/injector/constants.js';
import { Injector } from '@nestjs/core/injector/injector.js';
import { applicationsOf, noteOwners, ownersOf, within } from './applications.js';
import { isMarked, type Method } from './handlers.js';
import { misfit, requireMethods, wrapMethod } from './hooks.js';
import { isObject } from './is-object.js';
import { declaredPoint } from './stage.decorator.js';

// Nest creates a request's providers before it runs the guards. These hooks put that work into the request's scope.

const INJECTOR = "Nest's injector";
export const GRAPHQL = '@nestjs/graphql';
const ROOT_TYPES = ['Query', 'Mutation', 'Subscription'];

interface ContextId {
  /** Set by a strategy for durable providers. */
  getParent?: unknown;
}

interface Wrapper {
  instance: unknown;
  host?: object;
  isDependencyTreeDurable(): boolean;
}

/** The first versions of Nest 11 pass the id alone. */
type Resolution = ContextId & { contextId?: ContextId };

interface Loader {
  loadPerContext(...given: [instance: object, module: object, all: unknown, id: ContextId]): Promise<unknown>;
  loadEnhancersPerContext(...given: [wrapper: Wrapper, id: ContextId]): Promise<void>;
  loadInstance(...given: [wrapper: Wrapper, all: unknown, module: object, where?: Resolution]): Promise<void>;
}

interface ResolversExplorer {
  createContextCallback(
    ...given: [
      instance: object,
      prototype: Record<string, Method>,
      wrapper: unknown,
      module: object,
      resolver: { methodName: string; type: string },
      isRequestScoped: boolean,
    ]
  ): Method;
  registerFieldMiddlewareIfExists(resolve: Method, ...rest: unknown[]): Method;
}

export function hookIntoInjector(): void {
  const injector = Injector.prototype as unknown as Loader;

  wrapMethod(injector, 'loadPerContext', INJECTOR, async function (load, ...given) {
    const [template, module, , contextId] = given;
    const applications = ownersOf(module);
    const instance = await within(
      applications,
      (application, work) => application.provideForMessage(template, contextId, work),
      () => load.apply(this, given),
    );
    if (applications.length > 0 && isObject(instance)) noteOwners(instance, applications);
    return instance;
  });

  // A gateway that is a singleton may still have request-scoped guards.
  wrapMethod(injector, 'loadEnhancersPerContext', INJECTOR, function (load, ...given) {
    const [{ instance, host }, contextId] = given;
    const isGateway =
      contextId !== STATIC_CONTEXT && instance?.constructor && isMarked('gateway', instance.constructor);
    if (!isGateway || !host) return load.apply(this, given);
    return within(
      ownersOf(host),
      (application, work) => application.provideForMessage(instance, contextId, work),
      () => load.apply(this, given),
    );
  });

  wrapMethod(injector, 'loadInstance', INJECTOR, function (load, ...given) {
    const [wrapper, , module, where] = given;
    const contextId = where?.contextId ?? where;
    if (!contextId?.getParent || !wrapper.isDependencyTreeDurable()) return load.apply(this, given);
    return within(
      ownersOf(module),
      (application, work) => application.provideDurable(work),
      () => load.apply(this, given),
    );
  });
}

/** Finds what the providers of a context get as their `REQUEST`. */
export function requestFinder(modules: ModulesContainer): (contextId: object) => unknown {
  const wrapper = [...modules.values()].map(({ providers }) => providers.get(REQUEST)).find(Boolean);
  requireMethods(wrapper, ['getInstanceByContextId', 'isDependencyTreeDurable'], INJECTOR);
  return (contextId) => wrapper.getInstanceByContextId(contextId as { id: number }).instance;
}

/** `explorer` is the class of @nestjs/graphql that turns the methods of resolver classes into resolvers. */
export function hookIntoResolvers(explorer: Type): void {
  wrapMethod(
    explorer.prototype as ResolversExplorer,
    'createContextCallback',
    GRAPHQL,
    function (create, ...given) {
      const [instance, prototype, , , { methodName, type }, isRequestScoped] = given;
      const applications = applicationsOf(instance);
      if (applications.length === 0) return create.apply(this, given);

      const method = prototype[methodName];
      if (!isMarked('resolver', method) && !isMarked('resolver', instance.constructor)) throw misfit(GRAPHQL);
      const withProviders = (resolve: Method): Method => {
        if (!isRequestScoped) return resolve;
        return (...args) =>
          within(
            applications,
            (application, work) => application.provide({ instance, method }, args, 'graphql', work),
            () => resolve(...args),
          );
      };

      // Nest takes a field's middleware apart again later, so there the hook must be inside it.
      let isField = false;
      const watched = Object.create(this) as ResolversExplorer;
      watched.registerFieldMiddlewareIfExists = (resolve, ...rest) => {
        isField = true;
        return this.registerFieldMiddlewareIfExists(withProviders(resolve), ...rest);
      };
      const resolver = create.apply(watched, given);
      if (!ROOT_TYPES.includes(type)) checkField(method, isField);
      return isField ? resolver : withProviders(resolver);
    },
  );
}

/** Fails if Nest marks its field resolvers in another way, or if it would call one that has a `@Stage` past all hooks. */
function checkField(method: Method, hasHooks: boolean): void {
  const isKnown = isMarked('fieldResolver', method) || isMarked('referenceResolver', method);
  const needsHooks = isMarked('fieldResolver', method) && declaredPoint(method) !== undefined;
  if (!isKnown || (needsHooks && !hasHooks)) throw misfit(GRAPHQL);
}
