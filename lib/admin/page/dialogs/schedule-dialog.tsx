import type { VNode } from 'preact';
import type { BatchInfo, RecordInfo } from '../../api/shapes.js';
import { recordPath, send } from '../api.js';
import { Input } from '../components/fields.js';
import { say } from '../say.js';
import { fullTime, localTime, quoted } from '../words.js';
import { batchName } from './batch-dialogs.js';
import { ActionField, Dialog } from './dialog.js';

type Props = { record: RecordInfo; batch?: undefined } | { record?: undefined; batch: BatchInfo };

export function ScheduleDialog({ record, batch }: Props): VNode {
  const confirm = async (form: FormData): Promise<string> => {
    const action = form.get('action');
    const at = new Date(form.get('at') as string).toISOString();
    if (record) {
      const etag = action === 'publish' && form.has('unchanged') ? record.status.etag : undefined;
      await send(recordPath('record/schedules', record), { action, at }, etag);
    } else {
      await send(`batches/${batch.id}/schedules`, { at }, batch.etag);
    }
    return say('scheduling.done', { time: fullTime(at) });
  };
  const title = say('scheduling.title', { name: record ? quoted(record) : batchName(batch) });
  const range = { min: localTime(Date.now()), max: '9999-01-01T00:00' };
  return (
    <Dialog title={title} verb={say('action.schedule')} subject={record ?? 'batch'} confirm={confirm}>
      {record ? <ActionField allowed={record.allowed} /> : <p>{say('scheduling.batch.effect')}</p>}
      <Input label={say('dialog.time')} name="at" type="datetime-local" {...range} required />
      {record?.allowed.includes('publish') && (
        <label class="check">
          <input name="unchanged" type="checkbox" defaultChecked /> {say('scheduling.ifUnchanged')}
        </label>
      )}
    </Dialog>
  );
}
