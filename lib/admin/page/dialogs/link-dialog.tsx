import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { PreviewLink } from '../../api/shapes.js';
import { type ApiError, remove, send } from '../api.js';
import { type Option, Select } from '../components/fields.js';
import { Time } from '../components/parts.js';
import { Refusal } from '../components/states.js';
import { useLoaded } from '../loading.js';
import { say, sayWith } from '../say.js';
import { nameOf } from '../words.js';
import { Modal } from './dialog.js';

const DAY_MS = 86_400_000;

interface Props {
  /** What the link shows, as a sentence. */
  shows: string;
  /** The API's address of the links, or with an id, of one. */
  pathOf: (id?: string) => string;
}

/** Makes a preview link and copies it, and ends earlier ones. */
export function LinkDialog({ shows, pathOf }: Props): VNode {
  const [version, setVersion] = useState(0);
  const [made, setMade] = useState<{ id: string; url: string; isCopied: boolean }>();
  const [{ isBusy, error }, setState] = useState<{ isBusy?: boolean; error?: ApiError }>({});
  const links = useLoaded<{ items: PreviewLink[] }>(pathOf(), version);

  const change = (work: () => Promise<void>): void => {
    if (isBusy) return;
    setState({ isBusy: true });
    work().then(
      () => (setState({}), setVersion(version + 1)),
      (error: ApiError) => setState({ error }),
    );
  };
  const create = (form: FormData): void =>
    change(async () => {
      const expiresAt = new Date(Date.now() + Number(form.get('days')) * DAY_MS).toISOString();
      const { id, url: given } = await send<{ id: string; url: string }>(pathOf(), { expiresAt });
      const url = new URL(given, location.href).href;
      setMade({ id, url, isCopied: await copy(url) });
    });
  const revoke = (id: string): void =>
    change(async () => {
      await remove(pathOf(id));
      if (made?.id === id) setMade(undefined);
    });

  const lifetimes = [1, 7, 30].map((count): Option => [String(count), say('link.days', { count })]);
  const button = !made && (
    <button class="primary" aria-disabled={isBusy}>
      {say('link.create')}
    </button>
  );
  return (
    <Modal title={say('link.title')} dismissal={say('action.close')} button={button} onSubmit={create}>
      <p>
        {shows} {say('link.open')}
      </p>
      {made ? (
        <label class="field">
          <span role="status">{say(made.isCopied ? 'link.copied' : 'link.copyNow')}</span>
          <input
            aria-label={say('link.address')}
            value={made.url}
            readOnly
            onFocus={(event) => event.currentTarget.select()}
          />
        </label>
      ) : (
        <Select label={say('link.lifetime')} name="days" options={lifetimes} initial="7" />
      )}
      {links.value && links.value.items.length > 0 && (
        <section aria-label={say('link.list')}>
          <h3>{say('link.list')}</h3>
          <ul class="boxed">
            {links.value.items.map(({ id, author, expiresAt }) => (
              <li key={id}>
                <span>
                  {sayWith('link.until', { time: <Time at={expiresAt} /> })}
                  {author && <span class="quiet"> · {nameOf(author)}</span>}
                </span>
                <button type="button" onClick={() => revoke(id)}>
                  {say('link.revoke')}
                </button>
              </li>
            ))}
          </ul>
        </section>
      )}
      <Refusal error={error ?? links.error} />
    </Modal>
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
