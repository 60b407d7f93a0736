import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { WordKey } from '../../page-words.js';
import type { ApiError } from '../api.js';
import type { Loaded, Pages } from '../loading.js';
import { say } from '../say.js';
import { SETUP } from '../setup.js';
import { Card } from './parts.js';
import { SignIn } from './sign-in.js';

const HEADINGS: Record<string, WordKey> = {
  FORBIDDEN: 'error.forbidden',
  SIGNED_OUT: 'signIn.title',
  NOT_FOUND: 'error.notFound',
  PRUNED: 'error.pruned',
};

export function Empty({ title, children }: { title: string; children?: ComponentChildren }): VNode {
  return (
    <div class="empty">
      <strong>{title}</strong>
      {children && <p>{children}</p>}
    </div>
  );
}

export function Refusal({ error }: { error: { message: string } | null | undefined }): VNode | null {
  if (!error) return null;
  return (
    <p class="notice failed" role="alert">
      {error.message}
    </p>
  );
}

/** The server's messages are meant for developers. */
function messageOf({ code, message }: ApiError): string {
  if (code === 'INVALID_POINT' && / lies (before|in the future)/.test(message)) return say('error.time');
  const isFinal = code === 'NOT_FOUND' || code === 'PRUNED';
  // After its first sentence, such a message only gives advice.
  return isFinal ? message.replace(/^(from|to|point): /, '').split(/(?<=\.) /)[0] : message;
}

function Failed({ error, retry }: { error: ApiError; retry: () => void }): VNode {
  if (SETUP.bearer && error.code === 'SIGNED_OUT') return <SignIn onSignIn={retry} />;
  return (
    <div class="empty failed" role="alert">
      <strong>{say(HEADINGS[error.code] ?? 'error.load')}</strong>
      <p>{messageOf(error)}</p>
      <button type="button" onClick={retry}>
        {say('error.retry')}
      </button>
    </div>
  );
}

export function Await<Value>(props: {
  loaded: Loaded<Value>;
  children: (value: Value) => ComponentChildren;
}): VNode {
  const { value, error, retry } = props.loaded;
  if (error) return <Failed error={error} retry={retry} />;
  if (value !== undefined) return <>{props.children(value)}</>;
  return (
    <div class="loading" role="progressbar" aria-label={say('list.loading')}>
      <i />
      <i />
      <i />
    </div>
  );
}

/** A paged list in each of its states. */
export function AwaitPages<Item>(props: {
  pages: Pages<Item>;
  empty: VNode;
  children: (items: Item[]) => ComponentChildren;
}): VNode {
  const { more } = props.pages;
  return (
    <Await loaded={props.pages}>
      {(items) => (
        <>
          {items.length > 0 ? props.children(items) : !more && props.empty}
          {more && (
            <div class="more">
              {more.error && <p role="alert">{more.error.message}</p>}
              <button onClick={more.load} aria-disabled={more.isLoading}>
                {say(more.isLoading ? 'list.loadingMore' : 'list.loadMore')}
              </button>
            </div>
          )}
        </>
      )}
    </Await>
  );
}

/** A card with a paged list, and a row for each item. */
export function Rows<Item>(props: {
  pages: Pages<Item>;
  empty: VNode;
  look?: string;
  above?: ComponentChildren;
  children: (item: Item, index: number) => VNode;
}): VNode {
  return (
    <Card>
      {props.above}
      <AwaitPages pages={props.pages} empty={props.empty}>
        {(items) => <ul class={`rows ${props.look ?? ''}`}>{items.map(props.children)}</ul>}
      </AwaitPages>
    </Card>
  );
}

const AT_ONCE = 100;

/** Items that are loaded already, a part at a time: a record may own thousands. The button shows more of them. */
export function useSome<Item>(items: Item[]): [shown: Item[], button: VNode | false] {
  const [limit, setLimit] = useState(AT_ONCE);
  const button = items.length > limit && (
    <button type="button" onClick={() => setLimit(limit * 2)}>
      {say('list.showMore', { count: items.length - limit })}
    </button>
  );
  return [items.slice(0, limit), button];
}

/** The same, as the items of a list. */
export function Some<Item>({ items, children }: { items: Item[]; children: (item: Item) => VNode }): VNode {
  const [shown, button] = useSome(items);
  return (
    <>
      {shown.map(children)}
      {button && <li class="more">{button}</li>}
    </>
  );
}
