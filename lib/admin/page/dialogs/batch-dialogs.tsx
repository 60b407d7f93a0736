import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Batch, BatchInfo, Outcome, RecordInfo } from '../../api/shapes.js';
import { type Paged, recordPath, send } from '../api.js';
import { Await } from '../components/states.js';
import { useLoaded } from '../loading.js';
import { href } from '../routes.js';
import { count, fullTime, label, titleOf } from '../words.js';
import { ConflictNotice, Dialog, NoteField, TimeField } from './dialog.js';

export type BatchIntent = 'publish' | 'schedule' | 'discard';

const NEW = 'new';

function NameField(): VNode {
  return (
    <label class="field">
      <span>Name of the batch</span>
      <input name="name" autocomplete="off" maxLength={200} required />
    </label>
  );
}

export function NewBatchDialog({ onClose }: { onClose: () => void }): VNode {
  const confirm = async (form: FormData): Promise<string> => {
    const { id, name } = await send<Batch>('batches', { name: form.get('name') });
    location.assign(href(['batches', id]));
    return `Created the batch “${name}”.`;
  };
  return (
    <Dialog title="New batch" verb="Create batch" confirm={confirm} onClose={onClose}>
      <p>A batch publishes several records together, now or at a set time.</p>
      <NameField />
    </Dialog>
  );
}

export function AddToBatchDialog({ record, onClose }: { record: RecordInfo; onClose: () => void }): VNode {
  const batches = useLoaded<Paged<Batch>>('batches');
  const [picked, pick] = useState<string>();
  const open = batches.value?.items.filter(({ publishedAt }) => publishedAt === null) ?? [];
  const chosen = picked ?? open[0]?.id ?? NEW;
  const actions = (['publish', 'unpublish'] as const).filter((action) => record.allowed.includes(action));

  const confirm = async (form: FormData): Promise<string> => {
    const batch =
      open.find(({ id }) => id === chosen) ?? (await send<Batch>('batches', { name: form.get('name') }));
    const path = recordPath(`batches/${batch.id}/members`, record);
    await send(path, { action: form.get('action') }, record.status.etag);
    return `Added “${titleOf(record)}” to “${batch.name}”.`;
  };
  return (
    <Dialog
      title={`Add “${titleOf(record)}” to a batch`}
      verb="Add"
      isReady={!!batches.value}
      confirm={confirm}
      onClose={onClose}
    >
      <p>The batch keeps the draft as it is now, in all languages. To include later edits, add it again.</p>
      <Await loaded={batches}>
        {() => (
          <>
            <label class="field">
              <span>Batch</span>
              <select value={chosen} onChange={(event) => pick(event.currentTarget.value)}>
                {open.map(({ id, name, scheduledAt }) => (
                  <option key={id} value={id}>
                    {name}
                    {scheduledAt && ` (goes live ${fullTime(scheduledAt)})`}
                  </option>
                ))}
                <option value={NEW}>A new batch</option>
              </select>
            </label>
            {chosen === NEW && <NameField />}
          </>
        )}
      </Await>
      <label class="field">
        <span>Action</span>
        <select name="action">
          {actions.map((action) => (
            <option key={action} value={action}>
              {label(action)}
            </option>
          ))}
        </select>
      </label>
    </Dialog>
  );
}

interface Props {
  batch: BatchInfo;
  onClose: () => void;
}

export function BatchDialog({ intent, batch, onClose }: Props & { intent: BatchIntent }): VNode {
  const { id, name, etag } = batch;
  if (intent === 'publish') return <PublishDialog batch={batch} onClose={onClose} />;

  if (intent === 'schedule') {
    const confirm = async (form: FormData): Promise<string> => {
      const at = new Date(String(form.get('at'))).toISOString();
      await send(`batches/${id}/schedules`, { at }, etag);
      return `Scheduled for ${fullTime(at)}.`;
    };
    return (
      <Dialog
        title={`Schedule “${name}”`}
        verb="Schedule"
        subject="batch"
        confirm={confirm}
        onClose={onClose}
      >
        <p>
          It goes live with the members that it has then. If it has a conflict then, nothing is published.
        </p>
        <TimeField />
      </Dialog>
    );
  }

  const confirm = async (): Promise<string> => {
    await send(`batches/${id}`, undefined, etag, 'DELETE');
    location.replace(href(['batches']));
    return `Removed the batch “${name}”.`;
  };
  return (
    <Dialog
      title={`Remove “${name}”?`}
      verb="Remove"
      subject="batch"
      isDangerous
      confirm={confirm}
      onClose={onClose}
    >
      <p>
        Its schedules are cancelled, and its preview links stop working. The draft and live stay as they are.
      </p>
    </Dialog>
  );
}

function PublishDialog({ batch: { id, name, etag, members }, onClose }: Props): VNode {
  const [force, setForce] = useState(false);
  const hasConflicts = members.some(({ conflicts }) => conflicts.length > 0);
  const path = `batches/${id}/publish`;
  // The dry run looks past the conflicts that are shown already, for what else stands in the way.
  const trial = useLoaded('trial', 0, () => send<Outcome>(path, { dryRun: true, force: hasConflicts }, etag));

  const confirm = async (form: FormData): Promise<string> => {
    const message = String(form.get('message')).trim() || undefined;
    await send(path, { force, message }, etag);
    return `Published the batch “${name}”.`;
  };
  return (
    <Dialog
      title={`Publish “${name}”?`}
      verb="Publish"
      subject="batch"
      isDangerous={force}
      isReady={!!trial.value && (force || !hasConflicts)}
      error={trial.error}
      confirm={confirm}
      onClose={onClose}
    >
      <p>
        Visitors will see all of it at once: {count(members.length, 'member')}, each as it was when it was
        added.
      </p>
      {trial.value?.changeCount === 0 && <p class="notice plain">Nothing would change.</p>}
      {hasConflicts && (
        <ConflictNotice force={force} onForce={setForce}>
          This batch has conflicts. It would take back newer changes, or its members disagree.
        </ConflictNotice>
      )}
      <NoteField />
    </Dialog>
  );
}
