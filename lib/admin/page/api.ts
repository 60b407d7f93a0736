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

/** The API lies below the page, wherever that is mounted. */
async function call<Result>(
  method: string,
  path: string,
  body?: object,
  etag?: string,
): Promise<{ result: Result; etag?: string }> {
  const base = location.origin + location.pathname.replace(/\/+$/, '');
  const headers = {
    Accept: 'application/json',
    ...authorization(),
    ...(method !== 'GET' && { 'X-Requested-With': 'fetch' }),
    ...(body && { 'Content-Type': 'application/json' }),
    ...(etag && { 'If-Match': `"${etag}"` }),
  };
  const response = await fetch(`${base}/api/${path}`, { method, headers, body: JSON.stringify(body) }).catch(
    () => {
      throw new ApiError(say('error.offline'), 'OFFLINE');
    },
  );
  const answer: unknown = await response.json().catch(() => null);
  if (response.ok && answer !== null) {
    return { result: answer as Result, etag: /"(.*)"/.exec(response.headers.get('ETag') ?? '')?.[1] };
  }
  // A guard that sends the user to a sign-in form shows up here as a redirect.
  if (response.status === 401 || response.redirected)
    throw new ApiError(say('error.signedOut'), 'SIGNED_OUT');
  const { message, code } = (answer ?? {}) as Partial<Failure>;
  if (code === 'NOT_APPROVED') throw new ApiError(say('unapproved.refused'), code);
  throw new ApiError(
    typeof message === 'string' ? message : say('error.status', { status: response.status }),
    code ?? (response.status === 403 ? 'FORBIDDEN' : 'UNKNOWN'),
  );
}

export async function get<Result>(path: string): Promise<Result> {
  return (await call<Result>('GET', path)).result;
}

export async function send<Result>(path: string, body?: object, etag?: string): Promise<Result> {
  return (await call<Result>('POST', path, body, etag)).result;
}

export async function sendForEtag<Result>(path: string, body: object): Promise<Result & { etag?: string }> {
  const { result, etag } = await call<Result>('POST', path, body);
  return { ...result, etag };
}

export async function remove(path: string, etag?: string): Promise<void> {
  await call('DELETE', path, undefined, etag);
}

export function recordPath(path: string, { type, id }: { type: string; id: string }, query?: Query): string {
  return withQuery(path, { type, id, ...query });
}
