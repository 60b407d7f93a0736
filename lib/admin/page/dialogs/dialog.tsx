import type { ComponentChildren, VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { RecordInfo, Subject } from '../../api/shapes.js';
import { ApiError } from '../api.js';
import { Input, type Option, Select, valuesOf } from '../components/fields.js';
import { StaleText } from '../components/stale-text.js';
import { say } from '../say.js';
import { useShell } from '../shell.js';
import { quoted } from '../words.js';

export interface DialogProps {
  title: string;
  /** The confirming button's text. */
  verb: string;
  /** What the action is on, for the words of a conflict. */
  subject?: RecordInfo | 'batch' | 'review';
  /** The text of the button that closes it, where "Cancel" would be unclear. */
  dismissal?: string;
  isDangerous?: boolean;
  isReady?: boolean;
  /** The children say so when the work is refused for lack of approval. */
  tellsOfApproval?: boolean;
  /** An error from before the confirmation, such as that of its plan. */
  error?: ApiError;
  /** Does the work, and returns what to tell the user. */
  confirm: (form: FormData) => Promise<string>;
  children: ComponentChildren;
}

interface ModalProps extends Pick<DialogProps, 'title' | 'dismissal' | 'children'> {
  button: ComponentChildren;
  onSubmit: (form: FormData, close: () => void) => void;
}

/** The browser's own dialog keeps the focus inside, closes on Escape and gives the focus back. */
export function Modal({ title, dismissal, button, onSubmit, children }: ModalProps): VNode {
  const { open } = useShell();
  const dialog = useRef<HTMLDialogElement>(null);
  const close = (): void => dialog.current?.close();
  useLayoutEffect(() => dialog.current?.showModal(), []);
  return (
    <dialog ref={dialog} aria-labelledby="dialog-title" onClose={() => open()}>
      <form onSubmit={(event) => onSubmit(valuesOf(event), close)}>
        {/* With the focus on a field, a second Enter would confirm what has not been read. */}
        <h2 id="dialog-title" tabIndex={-1} autofocus>
          {title}
        </h2>
        <div class="dialog-body">{children}</div>
        <footer>
          <button type="button" onClick={close}>
            {dismissal ?? say('action.cancel')}
          </button>
          {button}
        </footer>
      </form>
    </dialog>
  );
}

/** A confirmation. */
export function Dialog({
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

  const submit = (form: FormData, close: () => void): void => {
    const finish = (news?: string): void => {
      close();
      refresh(news);
    };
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
    <Modal title={props.title} dismissal={props.dismissal} button={button} onSubmit={submit}>
      {error && !(props.tellsOfApproval && error.code === 'NOT_APPROVED') && (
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

interface QuestionProps extends Omit<DialogProps, 'title' | 'confirm' | 'children'> {
  words: 'removeBatch' | 'useLatest' | 'takeOut' | 'markReleased' | 'removeRelease';
  holes: Record<string, string>;
  work: () => Promise<unknown>;
}

/** A confirmation with nothing to fill in. Its title, its effect and its news are one family of words. */
export function Question({ words, holes, work, ...props }: QuestionProps): VNode {
  const confirm = (): Promise<string> => work().then(() => say(`${words}.done`, holes));
  return (
    <Dialog title={say(`${words}.title`, holes)} confirm={confirm} {...props}>
      <p>{say(`${words}.effect`)}</p>
    </Dialog>
  );
}

function Stale({ subject }: Pick<DialogProps, 'subject'>): VNode {
  const unknown = say(subject === 'review' ? 'review.stale' : subject ? 'stale.batch' : 'stale.byUnknown');
  return (
    <span>
      {typeof subject === 'object' ? <StaleText record={subject} /> : unknown} {say('stale.nothingDone')}
    </span>
  );
}

/** The work is done for the records before this one, so the error must not say that nothing was done. */
export function stoppedAt(
  words: 'addToBatch.stopped' | 'submit.stopped',
  record: Subject,
  { code, message }: ApiError,
): ApiError {
  const reason = code === 'CONFLICT' ? say('addToBatch.changed') : message;
  return new ApiError(say(words, { name: quoted(record), reason }), 'STOPPED');
}

export function noteOf(form: FormData): string | undefined {
  return (form.get('message') as string).trim() || undefined;
}

export function ActionField({
  allowed,
  onChange,
}: {
  allowed: string[];
  onChange?: (action: string) => void;
}): VNode {
  const actions = (['publish', 'unpublish'] as const).filter((action) => allowed.includes(action));
  const options = actions.map((action): Option => [action, say(`action.${action}`)]);
  return (
    <Select
      label={say('dialog.action')}
      name="action"
      options={options}
      onChange={(event) => onChange?.(event.currentTarget.value)}
    />
  );
}

export function NoteField(): VNode {
  return <Input label={say('dialog.note')} name="message" autocomplete="off" />;
}
