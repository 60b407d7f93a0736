import type { VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { PreviewLink } from '../../api/shapes.js';
import { type ApiError, send } from '../api.js';
import { Time } from '../components/parts.js';
import { useLoaded } from '../loading.js';
import { nameOf } from '../words.js';

const DAY_MS = 86_400_000;

interface Props {
  /** What the link shows, as a sentence. */
  shows: string;
  /** The API's address of the links, or with an id, of one. */
  pathOf: (id?: string) => string;
  onClose: () => void;
}

/** Makes a preview link and copies it, and ends earlier ones. */
export function LinkDialog({ shows, pathOf, onClose }: Props): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  const [version, setVersion] = useState(0);
  const [made, setMade] = useState<{ id: string; url: string; isCopied: boolean }>();
  const [{ isBusy, error }, setState] = useState<{ isBusy?: boolean; error?: ApiError }>({});
  const links = useLoaded<{ items: PreviewLink[] }>(pathOf(), version);
  useLayoutEffect(() => dialog.current?.showModal(), []);

  const change = (work: () => Promise<void>): void => {
    if (isBusy) return;
    setState({ isBusy: true });
    work().then(
      () => (setState({}), setVersion(version + 1)),
      (error: ApiError) => setState({ error }),
    );
  };
  const create = (event: SubmitEvent): void => {
    event.preventDefault();
    const days = Number(new FormData(event.target as HTMLFormElement).get('days'));
    change(async () => {
      const expiresAt = new Date(Date.now() + days * DAY_MS).toISOString();
      const { id, url: given } = await send<{ id: string; url: string }>(pathOf(), { expiresAt });
      const url = new URL(given, location.href).href;
      setMade({ id, url, isCopied: await copy(url) });
    });
  };
  const revoke = (id: string): void =>
    change(async () => {
      await send(pathOf(id), undefined, undefined, 'DELETE');
      if (made?.id === id) setMade(undefined);
    });

  return (
    <dialog ref={dialog} aria-labelledby="dialog-title" onClose={onClose}>
      <form onSubmit={create}>
        <h2 id="dialog-title" tabIndex={-1} autofocus>
          Preview link
        </h2>
        <div class="dialog-body">
          <p>{shows} Anyone who has the link can open it, with no account.</p>
          {made ? (
            <label class="field">
              <span role="status">
                {made.isCopied ? 'Copied.' : 'Copy it now.'} It will not be shown again.
              </span>
              <input
                aria-label="Link"
                value={made.url}
                readOnly
                onFocus={(event) => event.currentTarget.select()}
              />
            </label>
          ) : (
            <label class="field">
              <span>The link works for</span>
              <select name="days">
                <option value="1">One day</option>
                <option value="7" selected>
                  One week
                </option>
                <option value="30">30 days</option>
              </select>
            </label>
          )}
          {links.value && links.value.items.length > 0 && (
            <section aria-label="Links that work">
              <h3>Links that work</h3>
              <ul class="boxed">
                {links.value.items.map(({ id, author, expiresAt }) => (
                  <li key={id}>
                    <span>
                      Until <Time at={expiresAt} />
                      {author && <span class="quiet"> · {nameOf(author)}</span>}
                    </span>
                    <button type="button" onClick={() => revoke(id)}>
                      Revoke
                    </button>
                  </li>
                ))}
              </ul>
            </section>
          )}
          {(error ?? links.error) && (
            <p class="notice failed" role="alert">
              {(error ?? links.error)!.message}
            </p>
          )}
        </div>
        <footer>
          <button type="button" onClick={() => dialog.current?.close()}>
            Close
          </button>
          {!made && (
            <button class="primary" aria-disabled={isBusy}>
              Create and copy
            </button>
          )}
        </footer>
      </form>
    </dialog>
  );
}

/** A browser may refuse, and has no clipboard on a page without HTTPS. */
async function copy(text: string): Promise<boolean> {
  try {
    await navigator.clipboard.writeText(text);
    return true;
  } catch {
    return false;
  }
}
