import type { Failure } from '../api/shapes.js';

export type Query = Record<string, string | number | null | undefined>;

export interface Paged<Item> {
  items: Item[];
  next: string | null;
}

export class ApiError extends Error {
  constructor(
    message: string,
    readonly code: string,
  ) {
    super(message);
  }
}

export function withQuery(path: string, query: Query = {}): string {
  const given = Object.entries(query).flatMap(([name, value]) =>
    value == null ? [] : [[name, String(value)]],
  );
  return given.length > 0 ? `${path}?${new URLSearchParams(given)}` : path;
}

/** The API lies below the page, wherever that is mounted. */
async function call<Result>(path: string, init: RequestInit): Promise<Result> {
  const base = location.origin + location.pathname.replace(/\/+$/, '');
  const response = await fetch(`${base}/api/${path}`, init).catch(() => {
    throw new ApiError('The server did not answer. Check your connection.', 'OFFLINE');
  });
  const body: unknown = await response.json().catch(() => null);
  if (response.ok && body !== null) return body as Result;
  // A guard that sends the user to a sign-in form shows up here as a redirect.
  if (response.status === 401 || response.redirected) {
    throw new ApiError('You are not signed in. Sign in, then try again.', 'SIGNED_OUT');
  }
  const { message, code } = (body ?? {}) as Partial<Failure>;
  throw new ApiError(
    typeof message === 'string' ? message : `The server answered with status ${response.status}.`,
    code ?? (response.status === 403 ? 'FORBIDDEN' : 'UNKNOWN'),
  );
}

export function get<Result>(path: string): Promise<Result> {
  return call(path, { headers: { Accept: 'application/json' } });
}

export function send<Result>(path: string, body?: object, etag?: string, method = 'POST'): Promise<Result> {
  return call(path, {
    method,
    body: body && JSON.stringify(body),
    headers: {
      Accept: 'application/json',
      'X-Requested-With': 'fetch',
      ...(body && { 'Content-Type': 'application/json' }),
      ...(etag && { 'If-Match': `"${etag}"` }),
    },
  });
}

export function recordPath(path: string, { type, id }: { type: string; id: string }, query?: Query): string {
  return withQuery(path, { type, id, ...query });
}
