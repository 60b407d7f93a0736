import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { say } from '../../say.js';
import { type Block, textOf } from '../blocks.js';
import { keptRows, type Row } from '../comparing/rows.js';
import { boundaryNear, cut } from './fold-text.js';
import { type Unit, WholeRows } from './row-list.js';

const MOST_ROWS = 12;
const MOST_CHARACTERS = 1_200;

/** The start of one document, and the rest when the reader asks. */
export function Excerpt({ blocks, unit }: { blocks: Block[]; unit: Unit }): VNode {
  const [isWhole, setWhole] = useState(false);
  const rows = useMemo(() => keptRows(blocks), [blocks]);
  const start = useMemo(() => startOf(rows), [rows]);
  return (
    <>
      <WholeRows rows={isWhole || !start ? rows : start} unit={unit} />
      {start && (
        <button type="button" class="doc-more" aria-expanded={isWhole} onClick={() => setWhole(!isWhole)}>
          {say(isWhole ? 'document.showLess' : 'document.showAll')}
        </button>
      )}
    </>
  );
}

/** Undefined if the rows are short enough to show whole. */
function startOf(rows: Row[]): Row[] | undefined {
  let room = MOST_CHARACTERS;
  for (const [index, row] of rows.entries()) {
    if (index === MOST_ROWS) return rows.slice(0, index);
    const text = textOf(row.block.spans);
    const end = text.length > room ? boundaryNear(text, Math.max(0, room)) : text.length;
    if (end < text.length) {
      const [spans] = cut(row.block.spans, end);
      spans.push({ kind: 'text', text: '…', traits: new Map() });
      return [...rows.slice(0, index), { ...row, block: { ...row.block, spans } }];
    }
    room -= text.length;
  }
  return undefined;
}
