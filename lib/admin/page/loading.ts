import { useEffect, useState } from 'preact/hooks';
import { type ApiError, get, type Paged } from './api.js';

export interface Loaded<Value> {
  value?: Value;
  error?: ApiError;
  retry(): void;
}

/** Loads again when `key` or `version` changes. For a new version, the old value stays in view meanwhile. */
export function useLoaded<Value>(key: string, version = 0, load = () => get<Value>(key)): Loaded<Value> {
  const [attempt, setAttempt] = useState(0);
  const [state, setState] = useState<{ key?: string; value?: Value; error?: ApiError }>({});
  useEffect(() => {
    let isCurrent = true;
    load().then(
      (value) => isCurrent && setState({ key, value }),
      (error: ApiError) => isCurrent && setState({ key, error }),
    );
    return () => void (isCurrent = false);
  }, [key, version, attempt]);
  const retry = (): void => {
    setState({});
    setAttempt(attempt + 1);
  };
  return state.key === key ? { value: state.value, error: state.error, retry } : { retry };
}

export interface Pages<Item> extends Loaded<Item[]> {
  /** Undefined on the last page. */
  more?: { isLoading: boolean; error?: ApiError; load(): void };
}

/** A list that grows a page at a time. With `hidesOld`, it is out of view while a new version loads. */
export function usePages<Item>(path: string, version = 0, { hidesOld = false } = {}): Pages<Item> {
  const key = hidesOld ? `${path} ${version}` : path;
  const { value: first, error, retry } = useLoaded(key, version, () => get<Paged<Item>>(path));
  const [grown, setGrown] = useState<{
    first?: object;
    all?: Paged<Item>;
    isLoading?: boolean;
    error?: ApiError;
  }>({});
  const state = grown.first === first ? grown : {};
  const all = state.all ?? first;
  if (!all?.next) return { value: all?.items, error, retry };

  const load = (): void => {
    if (state.isLoading) return;
    setGrown({ first, all, isLoading: true });
    get<Paged<Item>>(`${path}${path.includes('?') ? '&' : '?'}cursor=${all.next}`).then(
      ({ items, next }) => setGrown({ first, all: { items: [...all.items, ...items], next } }),
      (error: ApiError) => setGrown({ first, all, error }),
    );
  };
  return { value: all.items, retry, more: { isLoading: state.isLoading === true, error: state.error, load } };
}
