import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Batch, RecordInfo, Status, Subject } from '../../api/shapes.js';
import { type ApiError, type Paged, recordPath, send } from '../api.js';
import { type Option, Select } from '../components/fields.js';
import { Await } from '../components/states.js';
import { useLoaded } from '../loading.js';
import { say } from '../say.js';
import { batchTitle, fullTime, quoted } from '../words.js';
import { BatchNameField, batchName } from './batch-dialogs.js';
import { ActionField, Dialog, stoppedAt } from './dialog.js';

const NEW = 'new';

interface Props {
  records: (Subject & { status: Status })[];
  /** The record whose view is open. It may be added to be unpublished too. */
  opened?: RecordInfo;
}

export function AddToBatchDialog({ records, opened }: Props): VNode {
  const batches = useLoaded<Paged<Batch>>('batches');
  const [picked, pick] = useState<string>();
  // After a failure, a second try must not make a second batch.
  const [created, setCreated] = useState<Batch[]>([]);
  const open = [
    ...created,
    ...(batches.value?.items.filter(({ publishedAt }) => publishedAt === null) ?? []),
  ];
  // To add to somebody's review is possible, but must not happen by default.
  const chosen = picked ?? open.find(({ review }) => review === 'none')?.id ?? NEW;
  const options = open.map((batch): Option => {
    const { id, scheduledAt } = batch;
    const name = batchTitle(batch);
    return [id, scheduledAt ? say('addToBatch.scheduled', { name, time: fullTime(scheduledAt) }) : name];
  });
  const count = records.length;

  const create = async (form: FormData): Promise<Batch> => {
    const batch = await send<Batch>('batches', { name: form.get('name') });
    setCreated([batch, ...created]);
    pick(batch.id);
    return batch;
  };
  const confirm = async (form: FormData): Promise<string> => {
    const batch = open.find(({ id }) => id === chosen) ?? (await create(form));
    const action = form.get('action') ?? 'publish';
    for (const record of records) {
      await send(recordPath(`batches/${batch.id}/members`, record), { action }, record.status.etag).catch(
        (error: ApiError) => Promise.reject(opened ? error : stoppedAt('addToBatch.stopped', record, error)),
      );
    }
    const holes = { name: quoted(records[0]), count, batch: batchName(batch) };
    return say(opened ? 'addToBatch.done' : 'addToBatch.many.done', holes);
  };
  return (
    <Dialog
      title={
        opened ? say('addToBatch.title', { name: quoted(opened) }) : say('addToBatch.many.title', { count })
      }
      verb={say('addToBatch.verb')}
      subject={opened}
      isReady={!!batches.value}
      confirm={confirm}
    >
      <p>{say('addToBatch.effect')}</p>
      <Await loaded={batches}>
        {() => (
          <>
            <Select
              label={say('addToBatch.batch')}
              options={[...options, [NEW, say('addToBatch.new')]]}
              value={chosen}
              onChange={(event) => pick(event.currentTarget.value)}
            />
            {chosen === NEW && <BatchNameField />}
          </>
        )}
      </Await>
      {opened && <ActionField allowed={opened.allowed} />}
    </Dialog>
  );
}
