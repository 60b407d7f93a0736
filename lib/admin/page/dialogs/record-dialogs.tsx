import type { VNode } from 'preact';
import type { RecordInfo } from '../../api/shapes.js';
import { recordPath, send } from '../api.js';
import { say } from '../say.js';
import { fullTime, quoted } from '../words.js';
import { ActionDialog, type Verb } from './action-dialog.js';
import { AddToBatchDialog } from './add-to-batch-dialog.js';
import { ActionField, Dialog, TimeField, timeOf } from './dialog.js';
import { LinkDialog } from './link-dialog.js';

export interface Intent {
  action: Verb | 'schedule' | 'batch' | 'sharePreview';
  point?: string;
  locale?: string;
}

interface Props {
  record: RecordInfo;
}

export function RecordDialog({
  intent: { action, point, locale },
  record,
}: Props & { intent: Intent }): VNode {
  if (action === 'schedule') return <ScheduleDialog record={record} />;
  if (action === 'batch') return <AddToBatchDialog records={[record]} opened={record} />;
  if (action === 'sharePreview') {
    return (
      <LinkDialog
        shows={say('link.ofRecord', { name: quoted(record) })}
        pathOf={(id) => recordPath(`record/previews${id ? `/${id}` : ''}`, record)}
      />
    );
  }
  return <ActionDialog action={action} point={point} locale={locale} record={record} />;
}

function ScheduleDialog({ record }: Props): VNode {
  const confirm = async (form: FormData): Promise<string> => {
    const [action, at] = [form.get('action'), timeOf(form)];
    const etag = action === 'publish' && form.has('unchanged') ? record.status.etag : undefined;
    await send(recordPath('record/schedules', record), { action, at }, etag);
    return say('scheduling.done', { time: fullTime(at) });
  };
  return (
    <Dialog
      title={say('scheduling.title', { name: quoted(record) })}
      verb={say('action.schedule')}
      subject={record}
      confirm={confirm}
    >
      <ActionField allowed={record.allowed} />
      <TimeField />
      {record.allowed.includes('publish') && (
        <label class="check">
          <input name="unchanged" type="checkbox" defaultChecked /> {say('scheduling.ifUnchanged')}
        </label>
      )}
    </Dialog>
  );
}
