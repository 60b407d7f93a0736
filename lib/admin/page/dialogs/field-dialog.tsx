import type { VNode } from 'preact';
import type { Diff, Plan, Subject } from '../../api/shapes.js';
import { get, recordPath, send, sendForEtag } from '../api.js';
import { FieldTable } from '../components/field-table.js';
import { Opens } from '../components/parts.js';
import { say } from '../say.js';
import { fieldLabel, mention, pointInText, pointLabel, quoted } from '../words.js';
import { Dialog, NoteField, noteOf } from './dialog.js';
import { changesAnything, LiveEffect, PlanSummary } from './plan.js';
import { usePlan } from './use-plan.js';

interface Field {
  record: Subject;
  property: string;
  relation?: string;
  point: string;
}

/** The button beside a field's name. */
export function RestoreField(field: Field): VNode | null {
  const { record, property, relation, point } = field;
  if (point === 'draft') return null;
  const label = say('diff.restoreField.label', {
    field: fieldLabel(record.type, property, relation),
    record: mention(record),
    point: pointInText(point),
  });
  return (
    <Opens class="field-action" aria-label={label} title={label} dialog={<FieldDialog {...field} />}>
      {say('diff.restoreField')}
    </Opens>
  );
}

/** Puts one field back. It shows the value that the draft has now, which may be on neither side of the view behind it. */
function FieldDialog({ record, property, relation, point }: Field): VNode {
  const request = { point, properties: [relation ?? property] };
  const plan = usePlan('field', async () => {
    // The etag comes first, so it is stale if the value changes before it is read.
    const planned = await sendForEtag<Plan>(recordPath('record/plan', record), {
      action: 'rollback',
      ...request,
    });
    const { root } = await get<Diff>(recordPath('record/diff', record, { from: 'draft', to: point }));
    return { ...planned, node: { ...root, fields: root.fields.filter((one) => one.property === property) } };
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
