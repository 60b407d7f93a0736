import type { VNode } from 'preact';
import type { BatchInfo, RecordInfo, ReviewInfo, Status, Subject } from '../../api/shapes.js';
import { type ApiError, recordPath, send } from '../api.js';
import { say } from '../say.js';
import { batchTitle, quoted } from '../words.js';
import { Dialog, noteOf, stoppedAt } from './dialog.js';

function MessageField({ label = say('review.message'), required = false }): VNode {
  return (
    <label class="field">
      <span>{label}</span>
      <textarea name="message" rows={3} dir="auto" required={required} />
    </label>
  );
}

/** Each record gets a review of its own. `opened` is the one whose view is open. */
export function AskDialog(props: { records: (Subject & { status: Status })[]; opened?: RecordInfo }): VNode {
  const { records, opened } = props;
  const confirm = async (form: FormData): Promise<string> => {
    for (const record of records) {
      await send(recordPath('record/reviews', record), { message: noteOf(form) }, record.status.etag).catch(
        (error: ApiError) => Promise.reject(opened ? error : stoppedAt('submit.stopped', record, error)),
      );
    }
    return say('submit.done');
  };
  const count = records.length;
  const title =
    count === 1 ? say('submit.title', { name: quoted(records[0]) }) : say('submit.many.title', { count });
  return (
    <Dialog title={title} verb={say('action.submit')} subject={opened} confirm={confirm}>
      <p>{say('submit.effect')}</p>
      <MessageField />
    </Dialog>
  );
}

export function SubmitBatchDialog({ batch }: { batch: BatchInfo }): VNode {
  const confirm = async (form: FormData): Promise<string> => {
    await send(`batches/${batch.id}/submit`, { message: noteOf(form) }, batch.etag);
    return say('submit.done');
  };
  const name = say('dialog.name', { title: batchTitle(batch) });
  return (
    <Dialog
      title={say('submit.title', { name })}
      verb={say('action.submit')}
      subject="batch"
      confirm={confirm}
    >
      <p>{say('submit.batch.effect')}</p>
      <MessageField />
    </Dialog>
  );
}

/** The verdict carries the etag of the comparison behind the dialog. */
export function VerdictDialog(props: {
  review: ReviewInfo;
  name: string;
  verb: 'approve' | 'reject';
}): VNode {
  const { review, name, verb } = props;
  const confirm = async (form: FormData): Promise<string> => {
    await send(`reviews/${review.id}/${verb}`, { message: noteOf(form) }, review.etag);
    return say(`${verb}.done`, { name });
  };
  return (
    <Dialog
      title={say(`${verb}.title`, { name })}
      verb={say(`action.${verb}`)}
      subject="review"
      confirm={confirm}
    >
      <p>{say(`${verb}.effect`)}</p>
      {verb === 'reject' ? <MessageField label={say('reject.message')} required /> : <MessageField />}
    </Dialog>
  );
}
