import type { VNode } from 'preact';
import type { RecordInfo } from '../../api/shapes.js';
import { recordPath, send } from '../api.js';
import { say } from '../say.js';
import { quoted } from '../words.js';
import { ActionDialog, type Verb } from './action-dialog.js';
import { AddToBatchDialog } from './add-to-batch-dialog.js';
import { ActionField, ScheduleDialog } from './dialog.js';
import { LinkDialog } from './link-dialog.js';

export type RecordAction = Verb | 'schedule' | 'batch' | 'sharePreview';

interface Props {
  record: RecordInfo;
  action: RecordAction;
  locale?: string;
}

export function RecordDialog({ record, action, locale }: Props): VNode {
  if (action === 'schedule') return <ScheduleRecordDialog record={record} />;
  if (action === 'batch') return <AddToBatchDialog records={[record]} opened={record} />;
  if (action === 'sharePreview') {
    return (
      <LinkDialog
        shows={say('link.ofRecord', { name: quoted(record) })}
        pathOf={(id) => recordPath(`record/previews${id ? `/${id}` : ''}`, record)}
      />
    );
  }
  return <ActionDialog action={action} locale={locale} record={record} />;
}

function ScheduleRecordDialog({ record }: Pick<Props, 'record'>): VNode {
  const schedule = (at: string, form: FormData): Promise<unknown> => {
    const action = form.get('action');
    const etag = action === 'publish' && form.has('unchanged') ? record.status.etag : undefined;
    return send(recordPath('record/schedules', record), { action, at }, etag);
  };
  return (
    <ScheduleDialog name={quoted(record)} subject={record} schedule={schedule}>
      <ActionField allowed={record.allowed} />
      {record.allowed.includes('publish') && (
        <label class="check">
          <input name="unchanged" type="checkbox" defaultChecked /> {say('scheduling.ifUnchanged')}
        </label>
      )}
    </ScheduleDialog>
  );
}
