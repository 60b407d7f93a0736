import { useEffect, useState } from 'preact/hooks';
import { type Query, withQuery } from './api.js';

/** The address lies in the fragment, so the server needs one route and the page no base path. */
export interface Route {
  path: string[];
  query: Record<string, string | undefined>;
}

export function href(path: string[], query?: Query): string {
  return withQuery(`#/${path.map(encodeURIComponent).join('/')}`, query).replaceAll('%3A', ':');
}

export function recordHref({ type, id }: { type: string; id: string }, tab?: string, query?: Query): string {
  return href(['records', type, id, ...(tab ? [tab] : [])], query);
}

function current(): Route {
  const [, path, search] = /^#?\/?([^?]*)\??(.*)$/s.exec(location.hash)!;
  const query = Object.fromEntries(new URLSearchParams(search));
  try {
    return { path: path.split('/').map(decodeURIComponent), query };
  } catch {
    return { path: [path], query };
  }
}

export function useRoute(): Route {
  const [route, setRoute] = useState(current);
  useEffect(() => {
    const follow = (): void => setRoute(current());
    addEventListener('hashchange', follow);
    return () => removeEventListener('hashchange', follow);
  }, []);
  return route;
}
