import type { ComponentChildren, VNode } from 'preact';
import type { DiffNode, FieldChange, PathChange } from '../../api/shapes.js';
import { DocumentChange } from '../documents/document-change.js';
import { say } from '../say.js';
import { fieldLabel, readable } from '../words.js';
import { useSome } from './states.js';
import { type Cell, contentOf, documentFormat, isLong, plainText, Shown } from './values.js';

export type Sides = [from: string, to: string];
type SideName = 'from' | 'to';

/** A field, or one place inside a JSON field. */
interface Row {
  label: string;
  from: Cell;
  to: Cell;
  words?: FieldChange['words'];
  isConcealed?: boolean;
  /** Shown in place of the two values. */
  remark?: string;
  /** The whole field, on its first row. */
  field?: FieldChange;
}

/** The changed fields of one record, side by side. `action` may put a button beside a field's name. */
export function FieldTable(props: {
  node: DiffNode;
  sides: Sides;
  action?: (field: FieldChange) => ComponentChildren;
}): VNode {
  const { node, sides, action } = props;
  const rows = node.fields.flatMap((field) => rowsOf(node.type, field));
  const [shown, showMore] = useSome(rows);

  // A record that exists on one side only needs one column.
  const lacks = (side: SideName): boolean => rows.every((row) => row[side].value === null);
  const isNew = node.change === 'added' && lacks('from');
  const isGone = node.change === 'removed' && lacks('to');
  const only = isNew ? 'to' : isGone ? 'from' : null;
  const columns: SideName[] = only ? [only] : ['from', 'to'];
  const isMerged = !only && rows.every((row) => !row.isConcealed && documentFormat(row.from, row.to));
  return (
    <table class="fields">
      <thead>
        <tr>
          <th scope="col">{say('diff.field')}</th>
          {isMerged ? (
            <th scope="col" colSpan={2}>
              {say('diff.merged', { from: sides[0], to: sides[1] })}
            </th>
          ) : (
            columns.map((side) => (
              <th key={side} scope="col">
                {sides[side === 'from' ? 0 : 1]}
              </th>
            ))
          )}
        </tr>
      </thead>
      <tbody>
        {shown.map((row, index) => (
          <tr key={index}>
            <th scope="row">
              {row.label}
              {row.field && action?.(row.field)}
            </th>
            {only ? (
              <td class={only} dir="auto">
                {row.isConcealed ? <Concealed /> : <Shown cell={row[only]} />}
              </td>
            ) : (
              <Comparison row={row} sides={sides} />
            )}
          </tr>
        ))}
        {showMore && (
          <tr>
            <td colSpan={columns.length + 1}>{showMore}</td>
          </tr>
        )}
      </tbody>
    </table>
  );
}

function rowsOf(type: string, field: FieldChange): Row[] {
  const label = fieldLabel(type, field.property, field.displayTo.relation);
  const from = { value: field.from, display: field.displayFrom };
  const to = { value: field.to, display: field.displayTo };
  const whole: Row = { label, from, to, words: field.words, isConcealed: field.concealed, field };
  if (field.isStoredFormOnly) return [{ ...whole, remark: say('diff.storedFormOnly') }];
  if (documentFormat(from, to)) return [whole];

  const rows = (field.paths ?? []).map((change) => rowOfPath(label, change));
  if (field.isReplaced && field.paths) rows.unshift({ ...whole, remark: say('diff.replaced') });
  return rows.length > 0 ? [{ ...rows[0], field }, ...rows.slice(1)] : [whole];
}

function rowOfPath(field: string, { steps, from, to, words, movedFrom }: PathChange): Row {
  const names = steps.map((step) =>
    typeof step === 'number' ? say('diff.item', { place: step + 1 }) : readable(step as string),
  );
  const remark =
    movedFrom === undefined
      ? undefined
      : say('diff.movedInList', { from: movedFrom + 1, to: Number(steps.at(-1)) + 1 });
  return { label: [field, ...names].join(' › '), from: { value: from }, to: { value: to }, words, remark };
}

/** A document is one text with its changes marked. Any other value has a column for each side. */
function Comparison({ row, sides }: { row: Row; sides: Sides }): VNode {
  const { from, to, remark } = row;
  if (remark) return <td colSpan={2}>{remark}</td>;

  const format = row.isConcealed ? undefined : documentFormat(from, to);
  if (format) {
    const isConverted = (from.display?.text ?? to.display?.text) !== undefined;
    const source = isConverted ? { from: from.value, to: to.value } : undefined;
    return (
      <td colSpan={2}>
        <DocumentChange format={format} from={contentOf(from)} to={contentOf(to)} source={source} />
      </td>
    );
  }
  return (
    <>
      {(['from', 'to'] as const).map((side, index) => (
        <td key={side} class={side} data-side={sides[index]} dir="auto">
          <Side row={row} side={side} />
        </td>
      ))}
    </>
  );
}

function Concealed(): VNode {
  return <span class="nothing">{say('value.concealed')}</span>;
}

function Side({ row, side }: { row: Row; side: SideName }): VNode {
  const [Mark, other] = side === 'from' ? (['del', 'added'] as const) : (['ins', 'removed'] as const);
  const cell = row[side];
  if (row.isConcealed) return <Concealed />;
  if (cell.value === null || cell.value === '' || isLong(cell)) return <Shown cell={cell} />;

  const text = plainText(cell);
  if (!row.words || text !== cell.value) {
    // Two records may have one title, and two times one second. Then only the stored value tells them apart.
    const looksSame = plainText(row.from) === plainText(row.to);
    return <Mark>{looksSame ? `${text} (${JSON.stringify(cell.value)})` : text}</Mark>;
  }

  // Changed words with only a space between them read better as one mark.
  const runs: { text: string; isMarked: boolean }[] = [];
  const words = row.words.filter(({ change }) => change !== other);
  const isChanged = (index: number): boolean => (words[index]?.change ?? 'unchanged') !== 'unchanged';
  words.forEach(({ text }, index) => {
    const isMarked = isChanged(index) || (text === ' ' && isChanged(index - 1) && isChanged(index + 1));
    if (runs.at(-1)?.isMarked === isMarked) runs.at(-1)!.text += text;
    else runs.push({ text, isMarked });
  });
  return <>{runs.map(({ text, isMarked }, index) => (isMarked ? <Mark key={index}>{text}</Mark> : text))}</>;
}
