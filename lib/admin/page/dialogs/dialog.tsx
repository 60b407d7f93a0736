import type { ComponentChildren, VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { RecordInfo } from '../../api/shapes.js';
import type { ApiError } from '../api.js';
import { StaleText } from '../components/stale-text.js';
import { say } from '../say.js';
import { useShell } from '../shell.js';
import { localTime } from '../words.js';

export interface DialogProps {
  title: string;
  /** The confirming button's text. */
  verb: string;
  /** What the action is on, for the words of a conflict. */
  subject?: RecordInfo | 'batch';
  /** The text of the button that closes it, where "Cancel" would be unclear. */
  dismissal?: string;
  isDangerous?: boolean;
  isReady?: boolean;
  /** An error from before the confirmation, such as that of its plan. */
  error?: ApiError;
  /** Does the work, and returns what to tell the user. */
  confirm: (form: FormData) => Promise<string>;
  children: ComponentChildren;
}

/** A confirmation. The browser's own dialog keeps the focus inside, closes on Escape and gives the focus back. */
export function Dialog({
  title,
  verb,
  subject,
  dismissal = say('action.cancel'),
  isDangerous,
  isReady = true,
  confirm,
  ...props
}: DialogProps): VNode {
  const { refresh, open } = useShell();
  const dialog = useRef<HTMLDialogElement>(null);
  const [state, setState] = useState<{ isBusy?: boolean; error?: ApiError }>({});
  const error = state.error ?? props.error;
  const isStale = error?.code === 'CONFLICT';
  useLayoutEffect(() => dialog.current?.showModal(), []);

  // The error must be read before the next Enter confirms again.
  const notice = useRef<HTMLParagraphElement>(null);
  useLayoutEffect(() => notice.current?.focus(), [error]);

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
    <dialog ref={dialog} aria-labelledby="dialog-title" onClose={() => open()}>
      <form onSubmit={submit}>
        {/* With the focus on a field, a second Enter would confirm what has not been read. */}
        <h2 id="dialog-title" tabIndex={-1} autofocus>
          {title}
        </h2>
        <div class="dialog-body">
          {error && (
            <p
              ref={notice}
              class={isStale || error.code === 'RENEWED' ? 'notice' : 'notice failed'}
              role="alert"
              tabIndex={-1}
            >
              {isStale ? <Stale subject={subject} /> : error.message}
            </p>
          )}
          {!isStale && props.children}
        </div>
        <footer>
          <button type="button" onClick={() => dialog.current?.close()}>
            {dismissal}
          </button>
          <button
            class={isDangerous && !isStale ? 'danger' : 'primary'}
            disabled={!isReady && !isStale}
            aria-disabled={state.isBusy}
          >
            {isStale ? say('stale.showLatest') : state.isBusy ? say('dialog.working') : verb}
          </button>
        </footer>
      </form>
    </dialog>
  );
}

function Stale({ subject }: Pick<DialogProps, 'subject'>): VNode {
  const what =
    typeof subject === 'object' ? (
      <StaleText record={subject} />
    ) : (
      say(subject ? 'stale.batch' : 'stale.byUnknown')
    );
  return (
    <span>
      {what} {say('stale.nothingDone')}
    </span>
  );
}

export function noteOf(form: FormData): string | undefined {
  return (form.get('message') as string).trim() || undefined;
}

export function timeOf(form: FormData): string {
  return new Date(form.get('at') as string).toISOString();
}

export function ActionField({ allowed }: { allowed: string[] }): VNode {
  const actions = (['publish', 'unpublish'] as const).filter((action) => allowed.includes(action));
  return (
    <label class="field">
      <span>{say('dialog.action')}</span>
      <select name="action">
        {actions.map((action) => (
          <option key={action} value={action}>
            {say(`action.${action}`)}
          </option>
        ))}
      </select>
    </label>
  );
}

export function NoteField(): VNode {
  return (
    <label class="field">
      <span>{say('dialog.note')}</span>
      <input name="message" autocomplete="off" />
    </label>
  );
}

export function TimeField(): VNode {
  const localNow = localTime(Date.now());
  return (
    <label class="field">
      <span>{say('dialog.time')}</span>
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
        <input type="checkbox" checked={force} onChange={() => onForce(!force)} /> {say('dialog.force')}
      </label>
    </div>
  );
}
