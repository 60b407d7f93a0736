import type { InjectionToken } from '@nestjs/common';
import type { ModulesContainer } from '@nestjs/core';
import { STATIC_CONTEXT } from '@nestjs/core/injector/constants.js';

/**
 * Calls back with a provider's instance before Nest gives it to any other provider, or at once if it exists already.
 * Injecting it would not do: the providers that wait for one instance go on in no fixed order.
 */
export function whenCreated<Instance>(
  modules: ModulesContainer,
  token: InjectionToken,
  callback: (instance: Instance) => void,
): void {
  const wrapper = [...modules.values()].map(({ providers }) => providers.get(token)).find(Boolean);
  const host = wrapper?.getInstanceByContextId(STATIC_CONTEXT);
  if (!host) return;
  if (host.isResolved) return callback(host.instance as Instance);

  Object.defineProperty(host, 'isResolved', {
    configurable: true,
    enumerable: true,
    get: () => false,
    set(value: boolean) {
      if (!value) return;
      Object.defineProperty(host, 'isResolved', { value, writable: true });
      callback(host.instance as Instance);
    },
  });
}
