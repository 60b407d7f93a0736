import { createContext, type VNode } from 'preact';
import { useContext } from 'preact/hooks';
import type { Subject } from '../../api/shapes.js';
import { say } from '../say.js';
import { fieldLabel, mention, pointInText } from '../words.js';

export interface FieldToRestore {
  record: Subject;
  property: string;
  relation?: string;
  point: string;
}

/** Opens the confirmation. The view of a record provides it. */
export const RestoreFieldContext = createContext<((field: FieldToRestore) => void) | null>(null);

/** The button beside a field's name. */
export function RestoreField(field: FieldToRestore): VNode | null {
  const { record, property, relation, point } = field;
  const open = useContext(RestoreFieldContext);
  if (!open || point === 'draft') return null;
  const label = say('diff.restoreField.label', {
    field: fieldLabel(record.type, property, relation),
    record: mention(record),
    point: pointInText(point),
  });
  return (
    <button type="button" class="restore-field" aria-label={label} title={label} onClick={() => open(field)}>
      {say('diff.restoreField')}
    </button>
  );
}
