import type { ServerResponse } from 'node:http';
import type { ExecutionContext } from '@nestjs/common';
import type { Point } from '../database/scope.js';
import { checkKeys } from '../errors/check-keys.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import type { PointSelector } from '../requests/stage.decorator.js';

export interface FromPreviewOptions {
  /** The query parameter that holds the token, such as `preview` in `?preview=...`. */
  query: string;
  /** Where to read when the request has no such parameter. Defaults to `'live'`. */
  otherwise?: Point | PointSelector;
}

/** Fastify wraps Node's request and response. Express gives the request its response, and Mercurius the reply its request. */
interface Exchange {
  request?: { url?: string; originalUrl?: string; res?: Response };
  response?: Response;
}
type Response = ServerResponse & { raw?: ServerResponse; request?: Exchange['request'] };

const PRIVATE_HEADERS: Record<string, string> = {
  'cache-control': 'no-store',
  'x-robots-tag': 'noindex',
  'referrer-policy': 'no-referrer',
};

/** A CDN or a proxy may obey these before Cache-Control. */
const CDN_HEADER = /^(surrogate-control|edge-control|.+-cache-control|x-accel-expires|expires)$/i;

const madePrivate = new WeakSet<ServerResponse>();

/** For `@Stage()` and `requestStage`: reads the preview whose token the request has. One that does not hold is 404. */
export function fromPreview(options: FromPreviewOptions): PointSelector {
  checkKeys('fromPreview', options, ['query', 'otherwise']);
  const { query, otherwise = 'live' } = options;
  if (typeof query !== 'string' || query === '') {
    throw new SnapshotsError(
      'INVALID_OPTIONS',
      "fromPreview does not know where to look. Name a query parameter, as in { query: 'preview' }.",
    );
  }

  return (context) => {
    const { request, response } = exchangeOf(context);
    const search = /\?(.*)/s.exec(request?.originalUrl ?? request?.url ?? '')?.[1];
    const tokens = new URLSearchParams(search).getAll(query);
    if (tokens.length === 0) return typeof otherwise === 'function' ? otherwise(context) : otherwise;

    const raw = response?.raw ?? response;
    if (typeof raw?.writeHead !== 'function') {
      throw new SnapshotsError(
        'INVALID_OPTIONS',
        'fromPreview cannot reach the response, so a cache could keep this preview. Put req and res in the GraphQL context.',
      );
    }
    makePrivate(raw);
    return { preview: tokens.length === 1 ? tokens[0] : '' };
  };
}

function exchangeOf(context: ExecutionContext): Exchange {
  if (context.getType() === 'http') {
    const http = context.switchToHttp();
    return { request: http.getRequest(), response: http.getResponse() };
  }
  if (context.getType<string>() !== 'graphql') return {};
  type GraphqlContext = { req?: Exchange['request']; res?: Response; reply?: Response };
  const { req, res, reply } = context.getArgByIndex<GraphqlContext | undefined>(2) ?? {};
  return { request: req ?? reply?.request, response: res ?? reply ?? req?.res };
}

/** The headers are set as the answer leaves, since the route may set its own until then. */
function makePrivate(response: ServerResponse): void {
  if (madePrivate.has(response)) return;
  madePrivate.add(response);

  const writeHead = response.writeHead.bind(response) as (...given: unknown[]) => ServerResponse;
  response.writeHead = (...given: unknown[]): ServerResponse => {
    if (typeof given.at(-1) === 'object') setHeaders(response, given.pop() as object | null);
    for (const name of response.getHeaderNames()) if (CDN_HEADER.test(name)) response.removeHeader(name);
    setHeaders(response, PRIVATE_HEADERS);
    freezeCacheHeaders(response);
    return writeHead(...given);
  };
}

/** A middleware that has wrapped `writeHead` earlier has its turn later. Node, too, sets headers with these methods. */
function freezeCacheHeaders(response: ServerResponse): void {
  for (const method of ['setHeader', 'appendHeader', 'removeHeader'] as const) {
    const change = response[method] as (name: string, value?: unknown) => ServerResponse;
    response[method] = (name: string, value?: unknown): ServerResponse => {
      const isFrozen = Object.hasOwn(PRIVATE_HEADERS, name.toLowerCase()) || CDN_HEADER.test(name);
      return isFrozen ? response : change.call(response, name, value);
    };
  }
}

/** `writeHead` takes an object, or one list of names and values in turn, in which a name may come again. */
function setHeaders(response: ServerResponse, headers: object | null): void {
  if (!Array.isArray(headers)) {
    for (const [name, value] of Object.entries(headers ?? {})) response.setHeader(name, value as string);
    return;
  }
  const list = headers as string[];
  for (let place = 0; place < list.length; place += 2) response.removeHeader(list[place]);
  for (let place = 0; place < list.length; place += 2) response.appendHeader(list[place], list[place + 1]);
}
