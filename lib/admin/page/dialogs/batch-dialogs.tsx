import type { VNode } from 'preact';
import type { Batch, BatchInfo, BatchMember, Plan, RecordInfo, ReviewInfo } from '../../api/shapes.js';
import { recordPath, remove, send } from '../api.js';
import { Input } from '../components/fields.js';
import { useLoaded } from '../loading.js';
import { href } from '../routes.js';
import { say } from '../say.js';
import { batchTitle, quoted } from '../words.js';
import { ConflictList, ConflictNotice, useConsent } from './conflicts.js';
import { Dialog, NoteField, noteOf, Question } from './dialog.js';
import { ObstacleNotices, useClearance } from './obstacles.js';
import { PlanSummary } from './plan.js';
import { SubmitBatchDialog } from './review-dialogs.js';
import { usePlan } from './use-plan.js';

export function batchName(batch: Batch): string {
  return say('dialog.name', { title: batchTitle(batch) });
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

export function PublishBatchDialog({ batch }: { batch: BatchInfo | ReviewInfo }): VNode {
  const { id, etag, members } = batch;
  const isReview = 'verdicts' in batch;
  const path = `${isReview ? 'reviews' : 'batches'}/${id}`;
  const plan = usePlan('batch', () => send<Plan>(`${path}/plan`, undefined, etag));
  const consent = useConsent(plan.value);
  const force = consent.isAccepted;
  const clearance = useClearance(plan.value);
  const hasConflicts = plan.value?.hasConflicts;
  const name = batch.subject ? quoted(batch.subject) : batchName(batch);

  const confirm = async (form: FormData): Promise<string> => {
    // For a publish the etag covers the members, but not live. With force, a conflict that is new would be overruled unseen.
    await plan.requireSame();
    await send(`${path}/publish`, { force, override: clearance.reasonOf(form), message: noteOf(form) }, etag);
    return say(batch.subject ? 'publish.done' : 'publishBatch.done', { name });
  };
  return (
    <Dialog
      title={say('publish.title', { name })}
      verb={say('action.publish')}
      subject={isReview ? 'review' : 'batch'}
      isDangerous={force || clearance.isOverridden}
      isReady={!!plan.value && clearance.isClear && (force || !hasConflicts)}
      error={plan.error}
      confirm={confirm}
    >
      <p>{isReview ? say('publish.effect') : say('publishBatch.effect', { count: members.length })}</p>
      <ObstacleNotices
        clearance={clearance}
        batch={id}
        ask={!isReview && batch.canSubmit && <SubmitBatchDialog batch={batch} />}
      />
      {hasConflicts && (
        <ConflictNotice {...consent}>
          <p>{say('publishBatch.conflict')}</p>
          <ConflictList plan={plan.value!} />
        </ConflictNotice>
      )}
      <PlanSummary plan={plan} />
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
