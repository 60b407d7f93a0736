import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { say } from '../../say.js';
import type { Row } from '../comparing/rows.js';
import { BlockRow } from './block-row.js';
import { type Fold, foldRows } from './fold-rows.js';

/** What the rows are called: the parts of a document, or the lines of a text. */
export type Unit = 'parts' | 'lines';

const FIRST_PAGE = 100;
const FURTHER_PAGE = 1_000;

/** The changed rows of a comparison, with the rest folded. */
export function FoldedRows({ rows, unit }: { rows: Row[]; unit: Unit }): VNode {
  const parts = useMemo(() => foldRows(rows), [rows]);
  return (
    <Paged items={parts} first={FIRST_PAGE} more={() => say('document.moreChanges')}>
      {(part, index) =>
        'folded' in part ? (
          <FoldedRun key={index} fold={part} unit={unit} />
        ) : (
          <BlockRow key={index} row={part} folds />
        )
      }
    </Paged>
  );
}

export function WholeRows({ rows, unit }: { rows: Row[]; unit: Unit }): VNode {
  return (
    <Paged items={rows} first={FURTHER_PAGE} more={(count) => say(`document.more.${unit}`, { count })}>
      {(row, index) => <BlockRow key={index} row={row} folds={false} />}
    </Paged>
  );
}

function FoldedRun({ fold: { folded, change }, unit }: { fold: Fold; unit: Unit }): VNode {
  const [isOpen, setOpen] = useState(false);
  const count = folded.length;
  return (
    <>
      <button
        type="button"
        class={`doc-fold doc-${change}`}
        aria-expanded={isOpen}
        onClick={() => setOpen(!isOpen)}
      >
        {say(`document.${change}.${unit}`, { count })}
      </button>
      {isOpen && <WholeRows rows={folded} unit={unit} />}
    </>
  );
}

/** Keeps one click from putting a whole large document into the page. */
function Paged<Item>(props: {
  items: Item[];
  first: number;
  more: (count: number) => string;
  children: (item: Item, index: number) => VNode;
}): VNode {
  const [shown, setShown] = useState(props.first);
  const coming = Math.min(FURTHER_PAGE, props.items.length - shown);
  return (
    <>
      {props.items.slice(0, shown).map(props.children)}
      {coming > 0 && (
        <button type="button" class="doc-more" onClick={() => setShown(shown + coming)}>
          {props.more(coming)}
        </button>
      )}
    </>
  );
}
