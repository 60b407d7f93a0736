import type { VNode } from 'preact';
import type { Diff, Plan, Subject } from '../../api/shapes.js';
import { get, recordPath, send, sendForEtag } from '../api.js';
import { FieldTable } from '../components/field-table.js';
import { say } from '../say.js';
import { fieldLabel, pointInText, pointLabel, quoted } from '../words.js';
import { Dialog, NoteField, noteOf } from './dialog.js';
import { changesAnything, LiveEffect, PlanSummary } from './plan.js';
import { usePlan } from './use-plan.js';

export interface FieldToRestore {
  record: Subject;
  property: string;
  relation?: string;
  point: string;
}

/** Puts one field back. It shows the value that the draft has now, which may be on neither side of the view behind it. */
export function FieldDialog({ record, property, relation, point }: FieldToRestore): VNode {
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
      <PlanSummary plan={plan} withOwners>
        {plan.value && <FieldTable node={plan.value.node} sides={[pointLabel('draft'), pointLabel(point)]} />}
      </PlanSummary>
      <NoteField />
    </Dialog>
  );
}
