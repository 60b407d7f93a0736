import type { ServerResponse } from 'node:http';
import type { ExecutionContext } from '@nestjs/common';
import * as z from 'zod';
import type { Point } from '../database/scope.js';
import { callback, checkInput, objectOf } from '../errors/check-input.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { makePrivate } from '../requests/private-response.js';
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

const OPTIONS = objectOf({
  query: z.string("the name of a query parameter, as in { query: 'preview' }").min(1),
  otherwise: z
    .union([z.enum(['draft', 'live']), z.looseObject({}), callback], 'a point or a function')
    .optional(),
});

/** For `@Stage()` and `requestStage`: reads the preview whose token the request has. One that does not hold is 404. */
export function fromPreview(options: FromPreviewOptions): PointSelector {
  checkInput('fromPreview', OPTIONS, options, 'INVALID_OPTIONS');
  const { query, otherwise = 'live' } = options;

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
