import type { InjectionToken } from '@nestjs/common';
import type { ModulesContainer } from '@nestjs/core';
import { STATIC_CONTEXT } from '@nestjs/core/injector/constants.js';
import { misfit, requireMethods } from './hooks.js';

const INJECTOR = "Nest's injector";
const reported = new WeakSet<object>();

/**
 * Calls back with a provider's instance before Nest gives it to any other provider, or at once if it exists already.
 * Injecting it would not do: the providers that wait for one instance go on in no fixed order.
 */
export function whenCreated<Instance extends object>(
  modules: ModulesContainer,
  token: InjectionToken,
  callback: (instance: Instance) => void,
): void {
  const wrapper = [...modules.values()].map(({ providers }) => providers.get(token)).find(Boolean);
  if (!wrapper) return;
  requireMethods(wrapper, ['getInstanceByContextId'], INJECTOR);
  const host = wrapper.getInstanceByContextId(STATIC_CONTEXT);
  const report = (): void => {
    reported.add(host.instance as Instance);
    callback(host.instance as Instance);
  };
  if (host.isResolved) return report();

  Object.defineProperty(host, 'isResolved', {
    configurable: true,
    enumerable: true,
    get: () => false,
    set(value: boolean) {
      if (!value) return;
      Object.defineProperty(host, 'isResolved', { value, writable: true });
      report();
    },
  });
}

/** For the provider that does inject the instance: fails if `whenCreated` has not called back with it. */
export function requireReported(instance: object): void {
  if (!reported.has(instance)) throw misfit(INJECTOR);
}
