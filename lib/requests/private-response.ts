import type { ServerResponse } from 'node:http';

const PRIVATE_HEADERS: Record<string, string> = {
  'cache-control': 'no-store',
  'x-robots-tag': 'noindex',
  'referrer-policy': 'no-referrer',
};

/** A CDN or a proxy may obey these before Cache-Control. */
const CDN_HEADER = /^(surrogate-control|edge-control|.+-cache-control|x-accel-expires|expires)$/i;

const madePrivate = new WeakSet<ServerResponse>();

/** Keeps a preview out of caches. The headers are set as the answer leaves, since the route may set its own until then. */
export function makePrivate(response: ServerResponse): void {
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
