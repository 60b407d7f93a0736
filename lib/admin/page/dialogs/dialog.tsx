import type { ComponentChildren, VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { RecordInfo } from '../../api/shapes.js';
import type { ApiError } from '../api.js';
import { StaleText } from '../components/stale-text.js';
import { say } from '../say.js';
import { useShell } from '../shell.js';
import { fullTime, localTime } from '../words.js';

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

/** A confirmation. */
export function Dialog({
  title,
  verb,
  subject,
  isDangerous,
  isReady = true,
  confirm,
  ...props
}: DialogProps): VNode {
  const { refresh } = useShell();
  const [state, setState] = useState<{ isBusy?: boolean; error?: ApiError }>({});
  const error = state.error ?? props.error;
  const isStale = error?.code === 'CONFLICT';

  // The error must be read before the next Enter confirms again.
  const notice = useRef<HTMLParagraphElement>(null);
  useLayoutEffect(() => notice.current?.focus(), [error]);

  const finish = (news?: string): void => {
    closeDialog();
    refresh(news);
  };
  const submit = (form: FormData): void => {
    if (isStale) return finish();
    if (state.isBusy || !isReady) return;
    setState({ isBusy: true });
    confirm(form).then(finish, (error: ApiError) => setState({ error }));
  };

  const button = (
    <button
      class={isDangerous && !isStale ? 'danger' : 'primary'}
      disabled={!isReady && !isStale}
      aria-disabled={state.isBusy}
    >
      {isStale ? say('stale.showLatest') : state.isBusy ? say('dialog.working') : verb}
    </button>
  );
  return (
    <Modal title={title} dismissal={props.dismissal} button={button} onSubmit={submit}>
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
    </Modal>
  );
}

interface ModalProps extends Pick<DialogProps, 'title' | 'dismissal' | 'children'> {
  button: ComponentChildren;
  onSubmit: (form: FormData) => void;
}

/** The browser's own dialog keeps the focus inside, closes on Escape and gives the focus back. */
export function Modal({ title, dismissal, button, onSubmit, children }: ModalProps): VNode {
  const { open } = useShell();
  const dialog = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => dialog.current?.showModal(), []);
  return (
    <dialog ref={dialog} aria-labelledby="dialog-title" onClose={() => open()}>
      <form onSubmit={(event) => (event.preventDefault(), onSubmit(new FormData(event.currentTarget)))}>
        {/* With the focus on a field, a second Enter would confirm what has not been read. */}
        <h2 id="dialog-title" tabIndex={-1} autofocus>
          {title}
        </h2>
        <div class="dialog-body">{children}</div>
        <footer>
          <button type="button" onClick={closeDialog}>
            {dismissal ?? say('action.cancel')}
          </button>
          {button}
        </footer>
      </form>
    </dialog>
  );
}

function closeDialog(): void {
  document.querySelector('dialog')?.close();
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

interface ScheduleProps extends Pick<DialogProps, 'subject' | 'children'> {
  name: string;
  schedule: (at: string, form: FormData) => Promise<unknown>;
}

/** Asks for the time of a record's or a batch's schedule. */
export function ScheduleDialog({ name, subject, schedule, children }: ScheduleProps): VNode {
  const confirm = async (form: FormData): Promise<string> => {
    const at = new Date(form.get('at') as string).toISOString();
    await schedule(at, form);
    return say('scheduling.done', { time: fullTime(at) });
  };
  return (
    <Dialog
      title={say('scheduling.title', { name })}
      verb={say('action.schedule')}
      subject={subject}
      confirm={confirm}
    >
      {children}
      <label class="field">
        <span>{say('dialog.time')}</span>
        <input name="at" type="datetime-local" min={localTime(Date.now())} max="9999-01-01T00:00" required />
      </label>
    </Dialog>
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
