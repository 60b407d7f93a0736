import type { ComponentChildren, VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { ApiError } from '../api.js';
import { useShell } from '../shell.js';
import { localTime } from '../words.js';

export interface DialogProps {
  title: string;
  /** The confirming button's text. */
  verb: string;
  /** What the action is on, for the words of a conflict. */
  subject?: 'record' | 'batch';
  isDangerous?: boolean;
  isReady?: boolean;
  /** An error from before the confirmation, such as that of its plan. */
  error?: ApiError;
  /** Does the work, and returns what to tell the user. */
  confirm: (form: FormData) => Promise<string>;
  onClose: () => void;
  children: ComponentChildren;
}

/** A confirmation. The browser's own dialog keeps the focus inside, closes on Escape and gives the focus back. */
export function Dialog({
  title,
  verb,
  isDangerous,
  isReady = true,
  confirm,
  onClose,
  ...props
}: DialogProps): VNode {
  const { refresh } = useShell();
  const dialog = useRef<HTMLDialogElement>(null);
  const [state, setState] = useState<{ isBusy?: boolean; error?: ApiError }>({});
  const error = state.error ?? props.error;
  const isStale = error?.code === 'CONFLICT';
  useLayoutEffect(() => dialog.current?.showModal(), []);

  const finish = (news?: string): void => {
    dialog.current?.close();
    refresh(news);
  };
  const submit = (event: SubmitEvent): void => {
    event.preventDefault();
    if (isStale) return finish();
    if (state.isBusy || !isReady) return;
    setState({ isBusy: true });
    confirm(new FormData(event.target as HTMLFormElement)).then(finish, (error: ApiError) =>
      setState({ error }),
    );
  };

  return (
    <dialog ref={dialog} aria-labelledby="dialog-title" onClose={onClose}>
      <form onSubmit={submit}>
        {/* With the focus on a field, a second Enter would confirm what has not been read. */}
        <h2 id="dialog-title" tabIndex={-1} autofocus>
          {title}
        </h2>
        <div class="dialog-body">
          {!isStale && props.children}
          {error && (
            <p class={isStale ? 'notice' : 'notice failed'} role="alert">
              {isStale
                ? `Someone else has changed this ${props.subject ?? 'record'} since you opened it. Nothing was done. Review their change, then try again.`
                : error.message}
            </p>
          )}
        </div>
        <footer>
          <button type="button" onClick={() => dialog.current?.close()}>
            Cancel
          </button>
          <button
            class={isDangerous && !isStale ? 'danger' : 'primary'}
            disabled={!isReady && !isStale}
            aria-disabled={state.isBusy}
          >
            {isStale ? 'Show the latest' : state.isBusy ? 'Working…' : verb}
          </button>
        </footer>
      </form>
    </dialog>
  );
}

export function NoteField(): VNode {
  return (
    <label class="field">
      <span>Note for the timeline (optional)</span>
      <input name="message" autocomplete="off" />
    </label>
  );
}

export function TimeField(): VNode {
  const localNow = localTime(Date.now());
  return (
    <label class="field">
      <span>When, in your time zone</span>
      <input name="at" type="datetime-local" min={localNow} max="9999-01-01T00:00" required />
    </label>
  );
}

/** Says what is in conflict, and lets the editor go on in spite of it. */
export function ConflictNotice(props: {
  force: boolean;
  onForce: (force: boolean) => void;
  children: ComponentChildren;
}): VNode {
  const { force, onForce, children } = props;
  return (
    <div class="notice stacked" role="alert">
      <p>{children}</p>
      <label class="check">
        <input type="checkbox" checked={force} onChange={() => onForce(!force)} /> Publish it anyway
      </label>
    </div>
  );
}
