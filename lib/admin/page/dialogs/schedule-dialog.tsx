import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { BatchInfo, Plan, RecordInfo } from '../../api/shapes.js';
import { recordPath, send } from '../api.js';
import { Input } from '../components/fields.js';
import { useLoaded } from '../loading.js';
import { say } from '../say.js';
import { useShell } from '../shell.js';
import { fullTime, localTime, quoted } from '../words.js';
import { batchName } from './batch-dialogs.js';
import { ActionField, Dialog } from './dialog.js';
import { ObstacleNotices, useClearance } from './obstacles.js';
import { AskDialog, SubmitBatchDialog } from './review-dialogs.js';

type Props = { record: RecordInfo; batch?: undefined } | { record?: undefined; batch: BatchInfo };

/** What lacks approval can be scheduled, since the approval may come in time. */
export function ScheduleDialog({ record, batch }: Props): VNode {
  const { requiredApprovals } = useShell().session;
  const mayPublish = record?.allowed.includes('publish') ?? true;
  const [isPublish, setPublish] = useState(mayPublish);
  const [isUnchanged, setUnchanged] = useState(true);

  // What else stands in the way now may be gone by then, so a plan that fails is passed over.
  const plan = useLoaded('plan', 0, async () => {
    if (requiredApprovals === 0 || !mayPublish) return undefined;
    return record
      ? send<Plan>(recordPath('record/plan', record), { action: 'publish' })
      : send<Plan>(`batches/${batch.id}/plan`);
  });
  const clearance = useClearance({ unapproved: isPublish ? plan.value?.unapproved : undefined });
  // An override is for these changes, and not for anyone's later edits.
  const isBound = isUnchanged || clearance.isOverridden;

  const confirm = async (form: FormData): Promise<string> => {
    const at = new Date(form.get('at') as string).toISOString();
    const override = clearance.reasonOf(form);
    if (record) {
      const etag = isPublish && isBound ? record.status.etag : undefined;
      await send(recordPath('record/schedules', record), { action: form.get('action'), at, override }, etag);
    } else {
      await send(`batches/${batch.id}/schedules`, { at, override }, batch.etag);
    }
    return say('scheduling.done', { time: fullTime(at) });
  };
  const title = say('scheduling.title', { name: record ? quoted(record) : batchName(batch) });
  const range = { min: localTime(Date.now()), max: '9999-01-01T00:00' };
  const ask = record
    ? record.allowed.includes('submit') && <AskDialog records={[record]} opened={record} />
    : batch.canSubmit && <SubmitBatchDialog batch={batch} />;
  return (
    <Dialog title={title} verb={say('action.schedule')} subject={record ?? 'batch'} confirm={confirm}>
      {record ? (
        <ActionField allowed={record.allowed} onChange={(action) => setPublish(action === 'publish')} />
      ) : (
        <p>{say('scheduling.batch.effect')}</p>
      )}
      <Input label={say('dialog.time')} name="at" type="datetime-local" {...range} required />
      {record && isPublish && (
        <label class="check">
          <input
            type="checkbox"
            checked={isBound}
            disabled={clearance.isOverridden}
            onChange={() => setUnchanged(!isUnchanged)}
          />{' '}
          {say('scheduling.ifUnchanged')}
        </label>
      )}
      <ObstacleNotices
        clearance={clearance}
        ask={ask}
        hint={!clearance.isOverridden && say('unapproved.later')}
      />
    </Dialog>
  );
}
