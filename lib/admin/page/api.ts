import type { Failure } from '../api/shapes.js';
import { say } from './say.js';
import { authorization } from './token.js';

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

export interface Tagged<Result> {
  result: Result;
  etag: string | undefined;
}

/** The API lies below the page, wherever that is mounted. */
async function call<Result>(
  path: string,
  init: RequestInit & { headers?: Record<string, string> },
): Promise<Tagged<Result>> {
  const base = location.origin + location.pathname.replace(/\/+$/, '');
  const headers = { Accept: 'application/json', ...authorization(), ...init.headers };
  const response = await fetch(`${base}/api/${path}`, { ...init, headers }).catch(() => {
    throw new ApiError(say('error.offline'), 'OFFLINE');
  });
  const body: unknown = await response.json().catch(() => null);
  if (response.ok && body !== null) {
    return { result: body as Result, etag: /"(.*)"/.exec(response.headers.get('ETag') ?? '')?.[1] };
  }
  // A guard that sends the user to a sign-in form shows up here as a redirect.
  if (response.status === 401 || response.redirected)
    throw new ApiError(say('error.signedOut'), 'SIGNED_OUT');
  const { message, code } = (body ?? {}) as Partial<Failure>;
  throw new ApiError(
    typeof message === 'string' ? message : say('error.status', { status: response.status }),
    code ?? (response.status === 403 ? 'FORBIDDEN' : 'UNKNOWN'),
  );
}

export async function get<Result>(path: string): Promise<Result> {
  return (await call<Result>(path, {})).result;
}

export function sendForEtag<Result>(
  path: string,
  body?: object,
  etag?: string,
  method = 'POST',
): Promise<Tagged<Result>> {
  return call(path, {
    method,
    body: body && JSON.stringify(body),
    headers: {
      'X-Requested-With': 'fetch',
      ...(body && { 'Content-Type': 'application/json' }),
      ...(etag && { 'If-Match': `"${etag}"` }),
    },
  });
}

export async function send<Result>(...request: Parameters<typeof sendForEtag>): Promise<Result> {
  return (await sendForEtag<Result>(...request)).result;
}

export function recordPath(path: string, { type, id }: { type: string; id: string }, query?: Query): string {
  return withQuery(path, { type, id, ...query });
}
