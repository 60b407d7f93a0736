import type { VNode } from 'preact';
import { FieldDialog, type FieldToRestore } from '../dialogs/field-dialog.js';
import { say } from '../say.js';
import { fieldLabel, mention, pointInText } from '../words.js';
import { Opens } from './parts.js';

/** The button beside a field's name. */
export function RestoreField(field: FieldToRestore): VNode | null {
  const { record, property, relation, point } = field;
  if (point === 'draft') return null;
  const label = say('diff.restoreField.label', {
    field: fieldLabel(record.type, property, relation),
    record: mention(record),
    point: pointInText(point),
  });
  return (
    <Opens class="restore-field" aria-label={label} title={label} dialog={<FieldDialog {...field} />}>
      {say('diff.restoreField')}
    </Opens>
  );
}
