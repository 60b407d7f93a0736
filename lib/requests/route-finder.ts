import type { AbstractHttpAdapter } from '@nestjs/core';
import type { Handler } from './handlers.js';
import { misfit } from './hooks.js';

export interface Route extends Handler {
  /** Such as `GET`, or `ALL`. */
  verb: string;
  /** Whether the request is for the route's host and version. */
  accepts(request: object): boolean;
  /** The route may leave the request to a later one. */
  mayPassOn: boolean;
}

export interface Match extends Handler {
  params?: object;
}

/** Knows, before any middleware has run, which of Nest's routes a request is on its way to. */
export interface RouteFinder {
  add(route: Route, register: () => void): void;
  /** The result gives the routes that may answer the request as it is then, since a middleware may rewrite it. */
  follow(request: object): () => Match[];
}

interface Layer {
  matchers: ((path: string) => { params: object } | false)[];
}

interface ExpressRequest {
  method: string;
  baseUrl?: string;
  path: string;
}

export function layersOf(express: AbstractHttpAdapter): Layer[] {
  const layers = express.getInstance<{ router?: { stack?: unknown } }>().router?.stack;
  if (!Array.isArray(layers)) throw misfit(`the router of ${express.getType()}`);
  return layers as Layer[];
}

/** Express looks for the route only after the middleware. So its own patterns are tried here first, in its own order. */
export class ExpressRoutes implements RouteFinder {
  private readonly entries: { route: Route; layer: Layer }[] = [];

  constructor(private readonly layers: Layer[]) {}

  add(route: Route, register: () => void): void {
    const countBefore = this.layers.length;
    register();
    for (const layer of this.layers.slice(countBefore)) {
      if (!Array.isArray(layer.matchers)) throw misfit('the router of express');
      this.entries.push({ route, layer });
    }
  }

  follow(given: object): () => Match[] {
    const request = given as ExpressRequest;
    // The application may itself be mounted below a path.
    const mountLength = request.baseUrl?.length ?? 0;
    let last: { verb: string; path: string; matches: (Match & Route)[] } | undefined;
    return () => {
      // While a middleware runs, Express moves the part of the path that it is mounted on to baseUrl, and may add a slash.
      const path = `${request.baseUrl ?? ''}${request.path}`.slice(mountLength);
      if (last?.verb !== request.method || (path !== last.path && path !== `${last.path}/`))
        last = { verb: request.method, path, matches: this.match(request.method, path) };

      const accepted = last.matches.filter((match) => match.accepts(request));
      const final = accepted.findIndex(({ mayPassOn }) => !mayPassOn);
      return final < 0 ? accepted : accepted.slice(0, final + 1);
    };
  }

  private match(verb: string, path: string): (Match & Route)[] {
    const verbs = [verb, 'ALL', verb === 'HEAD' && 'GET'];
    const matches = [];
    try {
      for (const { route, layer } of this.entries) {
        if (!verbs.includes(route.verb)) continue;
        for (const matcher of layer.matchers) {
          const found = matcher(path);
          if (found) matches.push({ ...route, params: found.params });
        }
      }
    } catch {
      // A parameter cannot be decoded. Express will answer with 400, unless an earlier route takes the request.
    }
    return matches;
  }
}

interface FastifyRouteOptions {
  config?: Record<symbol, Route | undefined>;
}

/** Fastify has found the route before its first hook. */
export class FastifyRoutes implements RouteFinder {
  private readonly key = Symbol('nestjs-snapshots route');
  private adding: Route | undefined;

  constructor(fastify: { addHook(name: 'onRoute', hook: (options: FastifyRouteOptions) => void): void }) {
    fastify.addHook('onRoute', (options) => {
      if (this.adding) options.config = { ...options.config, [this.key]: this.adding };
    });
  }

  add(route: Route, register: () => void): void {
    this.adding = route;
    try {
      register();
    } finally {
      this.adding = undefined;
    }
  }

  follow(request: object): () => Match[] {
    const route = (request as { routeOptions: FastifyRouteOptions }).routeOptions.config?.[this.key];
    const matches = route?.accepts(request) ? [route] : [];
    return () => matches;
  }
}
