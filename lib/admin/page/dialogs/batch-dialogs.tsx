import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Batch, BatchInfo, BatchMember, Outcome, RecordInfo } from '../../api/shapes.js';
import { ApiError, get, recordPath, remove, send } from '../api.js';
import { Input } from '../components/fields.js';
import { useLoaded } from '../loading.js';
import { href } from '../routes.js';
import { say } from '../say.js';
import { quoted } from '../words.js';
import { ConflictNotice } from './conflicts.js';
import { Dialog, NoteField, noteOf, Question } from './dialog.js';
import { NothingChanges } from './plan.js';

export function batchName({ name }: Batch): string {
  return say('dialog.name', { title: name });
}

export function BatchNameField(): VNode {
  return <Input label={say('newBatch.name')} name="name" autocomplete="off" maxLength={200} required />;
}

export function NewBatchDialog(): VNode {
  const confirm = async (form: FormData): Promise<string> => {
    const batch = await send<Batch>('batches', { name: form.get('name') });
    location.assign(href(['batches', batch.id]));
    return say('newBatch.done', { name: batchName(batch) });
  };
  return (
    <Dialog title={say('batch.new')} verb={say('newBatch.verb')} confirm={confirm}>
      <p>{say('batch.hint')}</p>
      <BatchNameField />
    </Dialog>
  );
}

interface Props {
  batch: BatchInfo;
}

export function RemoveBatchDialog({ batch }: Props): VNode {
  return (
    <Question
      words="removeBatch"
      holes={{ name: batchName(batch) }}
      verb={say('action.remove')}
      subject="batch"
      isDangerous
      work={() => remove(`batches/${batch.id}`, batch.etag).then(() => location.replace(href(['batches'])))}
    />
  );
}

export function PublishBatchDialog({ batch }: Props): VNode {
  const { id, etag, members } = batch;
  const [force, setForce] = useState(false);
  const hasConflicts = members.some(({ conflicts }) => conflicts.length > 0);
  const path = `batches/${id}/publish`;
  // The dry run looks past the conflicts that are shown already, for what else stands in the way.
  const trial = useLoaded('trial', 0, () => send<Outcome>(path, { dryRun: true, force: hasConflicts }, etag));

  const confirm = async (form: FormData): Promise<string> => {
    // The etag covers the members, but not live. With force, a conflict that is new would be overruled unseen.
    const conflictsOf = (given: BatchMember[]): string =>
      JSON.stringify(given.map(({ conflicts }) => conflicts));
    if (force && conflictsOf((await get<BatchInfo>(`batches/${id}`)).members) !== conflictsOf(members)) {
      throw new ApiError(say('stale.batch'), 'CONFLICT');
    }
    await send(path, { force, message: noteOf(form) }, etag);
    return say('publishBatch.done', { name: batchName(batch) });
  };
  return (
    <Dialog
      title={say('publish.title', { name: batchName(batch) })}
      verb={say('action.publish')}
      subject="batch"
      isDangerous={force}
      isReady={!!trial.value && (force || !hasConflicts)}
      error={trial.error}
      confirm={confirm}
    >
      <p>{say('publishBatch.effect', { count: members.length })}</p>
      {trial.value?.changeCount === 0 && <NothingChanges />}
      {hasConflicts && (
        <ConflictNotice isAccepted={force} onChange={setForce}>
          <p>{say('publishBatch.conflict')}</p>
        </ConflictNotice>
      )}
      <NoteField />
    </Dialog>
  );
}

/** It takes the draft as it was when the dialog opened, or nothing. */
export function UseLatestDialog({ batch, member }: Props & { member: BatchMember }): VNode {
  const { subject, action } = member;
  const record = useLoaded<RecordInfo>(recordPath('record', subject));
  const path = recordPath(`batches/${batch.id}/members`, subject);
  return (
    <Question
      words="useLatest"
      holes={{ name: quoted(subject) }}
      verb={say('useLatest.verb')}
      subject={record.value}
      isReady={!!record.value}
      error={record.error}
      work={() => send(path, { action }, record.value!.status.etag)}
    />
  );
}

export function TakeOutDialog({ batch, member: { subject } }: Props & { member: BatchMember }): VNode {
  const work = (): Promise<void> => remove(recordPath(`batches/${batch.id}/members`, subject));
  return (
    <Question words="takeOut" holes={{ name: quoted(subject) }} verb={say('batch.takeOut')} work={work} />
  );
}
