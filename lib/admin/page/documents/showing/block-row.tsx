import type { VNode } from 'preact';
import { say } from '../../say.js';
import type { Block } from '../blocks.js';
import { type Piece, piecesOf, type Row } from '../comparing/rows.js';
import { MarkedText } from './marked-text.js';
import { RIGHT_TO_LEFT } from './names.js';
import { notesOf } from './notes.js';

const SIGNS = { added: '+', removed: '−', edited: '~', movedAway: '↷', movedHere: '↳' };
const DEEPEST_INDENT = 8;

/** A document's headings and lists are only drawn as such, so that they stay out of the page's outline. */
export function BlockRow({ row, folds }: { row: Row; folds: boolean }): VNode {
  const { change, block } = row;
  const notes = notesOf(row);
  return (
    <div class={`doc-row doc-${change}`}>
      {change !== 'kept' && (
        <span class="doc-sign" role="img" aria-label={say(`document.sign.${change}`)}>
          {SIGNS[change]}
        </span>
      )}
      <div class="doc-block" dir={directionOf(block)}>
        {block.containers.slice(-DEEPEST_INDENT).map((container, index, shown) => (
          <Indent
            key={index}
            container={container}
            block={index === shown.findLastIndex(isList) ? block : undefined}
          />
        ))}
        <div class={classesOf(block)}>
          <Content row={row} folds={folds} />
        </div>
      </div>
      {notes.map((note, index) => (
        <p key={index} class="doc-note">
          {note}
        </p>
      ))}
    </div>
  );
}

function isList(container: string): boolean {
  return container === 'bulletList' || container === 'numberedList';
}

/** The innermost list gets the block, and shows its marker. */
function Indent({ container, block }: { container: string; block?: Block }): VNode {
  if (!isList(container)) return <span class="doc-bar" />;
  const checked = block?.traits.get('checked');
  if (checked === undefined) return <span class="doc-marker">{block?.marker}</span>;
  const isDone = checked === 'true';
  return (
    <span class="doc-marker" role="img" aria-label={say(isDone ? 'document.done' : 'document.notDone')}>
      {isDone ? '☑' : '☐'}
    </span>
  );
}

function Content({ row, folds }: { row: Row; folds: boolean }): VNode {
  const pieces = piecesOf(row);
  if (row.block.kind === 'rule') return <hr />;
  if (row.block.kind === 'row') return <Cells pieces={pieces} folds={folds} />;
  if (pieces.some(({ text }) => text !== '\n')) return <MarkedText pieces={pieces} folds={folds} />;
  return row.change === 'kept' ? <br /> : <span class="nothing">{say('document.emptyLine')}</span>;
}

function Cells({ pieces, folds }: { pieces: Piece[]; folds: boolean }): VNode {
  const cells: Piece[][] = [];
  for (const piece of pieces) {
    if (piece.kind === 'cell' || cells.length === 0) cells.push([]);
    cells.at(-1)!.push(piece);
  }
  return (
    <>
      {cells.map(([first, ...rest], index) => (
        <div key={index} class={first.traits.has('header') ? 'doc-cell doc-bold' : 'doc-cell'}>
          <MarkedText pieces={cellContent(first, rest)} folds={folds} />{' '}
        </div>
      ))}
    </>
  );
}

/** An empty cell that was added or removed gets a space to carry the mark. */
function cellContent(first: Piece, rest: Piece[]): Piece[] {
  if (first.kind !== 'cell') return [first, ...rest];
  return rest.length === 0 && first.change !== 'kept' ? [{ ...first, kind: 'text', text: ' ' }] : rest;
}

/** Where the document gives no direction, the first letter decides. A marker or the name of an object does not. */
function directionOf({ traits, spans, kind }: Block): 'ltr' | 'rtl' {
  const given = traits.get('dir');
  if (given === 'ltr' || given === 'rtl') return given;
  const firstLetter = spans.find(({ text }) => /\p{L}/u.test(text))?.text.match(/\p{L}/u)?.[0] ?? '';
  return kind !== 'code' && RIGHT_TO_LEFT.test(firstLetter) ? 'rtl' : 'ltr';
}

function classesOf({ kind, traits }: Block): string {
  const level = ['1', '2', '3'].find((known) => kind === 'heading' && known === traits.get('level'));
  const alignment = ['center', 'right'].find((known) => known === traits.get('alignment'));
  return ['doc-text', `doc-as-${kind}`, level && `doc-level-${level}`, alignment && `doc-${alignment}`]
    .filter(Boolean)
    .join(' ');
}
