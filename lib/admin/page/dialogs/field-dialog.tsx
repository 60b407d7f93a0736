import type { VNode } from 'preact';
import type { Diff, Plan } from '../../api/shapes.js';
import { get, recordPath, send, sendForEtag } from '../api.js';
import { FieldTable } from '../components/field-table.js';
import type { FieldToRestore } from '../components/restore-field.js';
import { Await } from '../components/states.js';
import { say } from '../say.js';
import { fieldLabel, pointInText, pointLabel, quoted } from '../words.js';
import { Dialog, NoteField, noteOf } from './dialog.js';
import { changesAnything, LiveEffect, NothingChanges, OtherOwners } from './plan.js';
import { usePlan } from './use-plan.js';

/** Puts one field back. It shows the value that the draft has now, which may be on neither side of the view behind it. */
export function FieldDialog({ field }: { field: FieldToRestore }): VNode {
  const { record, property, relation, point } = field;
  const request = { point, properties: [relation ?? property] };
  const plan = usePlan('field', async () => {
    // The etag comes first, so it is stale if the value changes before it is read.
    const { result, etag } = await sendForEtag<Plan>(recordPath('record/plan', record), {
      action: 'rollback',
      ...request,
    });
    const { root } = await get<Diff>(recordPath('record/diff', record, { from: 'draft', to: point }));
    return {
      ...result,
      etag,
      node: { ...root, fields: root.fields.filter((one) => one.property === property) },
    };
  });
  const holes = {
    field: fieldLabel(record.type, property, relation),
    name: quoted(record),
    point: pointInText(point),
  };

  const confirm = async (form: FormData): Promise<string> => {
    const body = { ...request, message: noteOf(form) };
    await send(recordPath('record/rollback', record), body, plan.value!.etag).catch(plan.askAgain);
    return say('restoreField.done', holes);
  };
  return (
    <Dialog
      title={say('restoreField.title', holes)}
      verb={say('restoreField.verb')}
      isReady={changesAnything(plan)}
      error={plan.error}
      confirm={confirm}
    >
      <p>{say('restoreField.effect', holes)}</p>
      <LiveEffect plan={plan} />
      {!plan.error && (
        <Await loaded={plan}>
          {(value) =>
            changesAnything(plan) ? (
              <>
                <FieldTable node={value.node} sides={[pointLabel('draft'), pointLabel(point)]} />
                <OtherOwners plan={value} />
              </>
            ) : (
              <NothingChanges />
            )
          }
        </Await>
      )}
      <NoteField />
    </Dialog>
  );
}
