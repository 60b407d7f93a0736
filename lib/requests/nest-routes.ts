import { RequestMethod, type VersioningOptions, VersioningType } from '@nestjs/common';
import { ROUTE_ARGS_METADATA } from '@nestjs/common/constants.js';
import { RouteParamtypes } from '@nestjs/common/enums/route-paramtypes.enum.js';
import { RouterExplorer } from '@nestjs/core/router/router-explorer.js';
import { applicationsOf, within } from './applications.js';
import type { Method } from './handlers.js';
import { requireMethods, wrapMethod } from './hooks.js';
import type { Route } from './route-finder.js';

const ROUTER = "Nest's router";

type Filtered = (request: object, response: undefined, next: () => boolean) => boolean;

interface Controller {
  instance: object;
}

interface Definition {
  requestMethod: RequestMethod;
  targetCallback: Method;
  methodName: string;
}

interface Versions {
  methodVersion?: unknown;
  controllerVersion?: unknown;
  versioningOptions?: VersioningOptions;
}

type Registration = [
  adapter: object,
  definition: Definition,
  controller: Controller,
  moduleKey: string,
  versions: Versions,
  host: unknown,
];

interface Explorer {
  applyCallbackToRouter(...registration: Registration): void;
  /** Nest 12 registers the routes in a second step, if it has to sort or compare them first. */
  registerResolvedRoute?(adapter: object, route: { instanceWrapper: Controller; methodName: string }): void;
  applyHostFilter(host: unknown, handler: Filtered): Filtered;
  applyVersionFilter(adapter: object, versions: Versions, handler: Filtered): Filtered;
  createCallbackProxy(...given: [instance: object, method: Method, ...rest: unknown[]]): Method;
  createRequestScopedHandler(
    ...given: [
      controller: Controller,
      method: unknown,
      module: unknown,
      moduleKey: string,
      methodName: string,
    ]
  ): Method;
}

const routesByController = new WeakMap<Controller, Map<string, Route>>();

/** Tells each application its routes as Nest registers them, and lets it go first when one is requested. */
export function hookIntoRoutes(): void {
  const explorer = RouterExplorer.prototype as unknown as Explorer;
  requireMethods(explorer, ['applyHostFilter', 'applyVersionFilter'], ROUTER);

  wrapMethod(explorer, 'applyCallbackToRouter', ROUTER, function (apply, ...registration) {
    const [, { methodName }, controller] = registration;
    const routes = routesByController.get(controller) ?? new Map<string, Route>();
    routesByController.set(controller, routes.set(methodName, routeOf(this, registration)));
    addRoute(controller, methodName, () => apply.apply(this, registration));
  });

  if (explorer.registerResolvedRoute) {
    wrapMethod(explorer, 'registerResolvedRoute', ROUTER, function (register, ...given) {
      const [, { instanceWrapper, methodName }] = given;
      addRoute(instanceWrapper, methodName, () => register.apply(this, given));
    });
  }

  wrapMethod(explorer, 'createCallbackProxy', ROUTER, function (create, ...given) {
    const [instance, method] = given;
    const handle = create.apply(this, given);
    const applications = applicationsOf(instance);
    if (applications.length === 0) return handle;
    return (...args) =>
      within(
        applications,
        (application, work) => application.runRoute({ instance, method }, args, work),
        () => handle(...args),
      );
  });

  wrapMethod(explorer, 'createRequestScopedHandler', ROUTER, function (create, ...given) {
    const [controller, , , , methodName] = given;
    const handle = create.apply(this, given);
    const applications = applicationsOf(controller.instance);
    if (applications.length === 0) return handle;
    const route = routesByController.get(controller)!.get(methodName)!;
    return (...args) =>
      within(
        applications,
        (application, work) => application.provide(route, args, 'http', work),
        () => handle(...args),
      );
  });
}

function addRoute(controller: Controller, methodName: string, register: () => void): void {
  const route = routesByController.get(controller)!.get(methodName)!;
  const applications = applicationsOf(controller.instance);
  within(applications, (application, work) => application.addRoute(route, work), register);
}

function routeOf(explorer: Explorer, registration: Registration): Route {
  const [adapter, { requestMethod, targetCallback, methodName }, { instance }, , versions, host] =
    registration;
  const isVersioned = Boolean(versions.methodVersion || versions.controllerVersion);
  const versioning = isVersioned ? versions.versioningOptions?.type : undefined;
  const isByHeader = versioning === VersioningType.HEADER || versioning === VersioningType.MEDIA_TYPE;

  const byHost = explorer.applyHostFilter(host, () => true);
  const filter = isByHeader ? explorer.applyVersionFilter(adapter, versions, byHost) : byHost;
  return {
    instance,
    method: targetCallback,
    verb: RequestMethod[requestMethod],
    // The host filter writes to the request that it is given.
    accepts: (request) => !(host || isByHeader) || filter(Object.create(request), undefined, () => false),
    // A custom extractor may need what a middleware sets, so it is not asked.
    mayPassOn: versioning === VersioningType.CUSTOM || takesNext(instance, methodName),
  };
}

function takesNext(instance: object, methodName: string): boolean {
  const parameters = (Reflect.getMetadata(ROUTE_ARGS_METADATA, instance.constructor, methodName) ??
    {}) as object;
  return Object.keys(parameters).some((key) => key.startsWith(`${RouteParamtypes.NEXT}:`));
}
