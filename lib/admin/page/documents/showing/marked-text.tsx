import type { ComponentChild, VNode } from 'preact';
import { useState } from 'preact/hooks';
import { say } from '../../say.js';
import type { Piece } from '../comparing/rows.js';
import { foldRun, type Run, runsOf } from './fold-text.js';
import { attributesOf, nameOf, shorten } from './names.js';

/** The only traits that give text a look. No other part of the content becomes a class, a tag or an attribute. */
const LOOKS = [
  'bold',
  'italic',
  'underline',
  'strike',
  'code',
  'subscript',
  'superscript',
  'highlight',
  'link',
  'mention',
];

const TAGS = { added: 'ins', removed: 'del', formatted: 'mark', kept: 'span' } as const;

/** The text of a block or a cell, with its changes marked. */
export function MarkedText({ pieces, folds }: { pieces: Piece[]; folds: boolean }): VNode {
  const runs = runsOf(pieces.filter((_, index) => !isSpaceAtSplit(pieces, index)));
  return (
    <>
      {runs.map((run, index) => (
        <MarkedRun key={index} run={run} next={runs[index + 1]?.pieces[0]} folds={folds} />
      ))}
    </>
  );
}

/** A split takes the place of a space, which needs no mark of its own. */
function isSpaceAtSplit(pieces: Piece[], index: number): boolean {
  const { text, change } = pieces[index];
  return text === ' ' && change === 'removed' && pieces[index + 1]?.kind === 'split';
}

function MarkedRun({ run, next, folds }: { run: Run; next?: Piece; folds: boolean }): VNode {
  const [isOpen, setOpen] = useState(false);
  const Tag = TAGS[run.change];
  const parts = folds ? foldRun(run) : undefined;
  if (!parts) {
    const isBlank = run.change !== 'kept' && run.pieces.every(({ text }) => /^[\s\p{Cf}]*$/u.test(text));
    return <Tag class={isBlank ? blankClass(run) : undefined}>{showPieces(run.pieces, next)}</Tag>;
  }
  const [start, middle, end] = parts;
  const label = say(
    isOpen ? 'document.hideText' : run.change === 'kept' ? 'document.showUnchangedText' : 'document.showText',
  );
  return (
    <Tag>
      {showPieces(start, middle[0])}
      <button
        type="button"
        class="doc-gap"
        aria-expanded={isOpen}
        aria-label={label}
        title={label}
        onClick={() => setOpen(!isOpen)}
      >
        {isOpen ? '‹' : '…'}
      </button>
      {isOpen && showPieces(middle, end[0])}
      {showPieces(end, next)}
    </Tag>
  );
}

/** A change of white space alone gets a sign, as it would not be seen. */
function blankClass({ pieces }: Run): string {
  return pieces.some(({ text }) => /[\r\n]/.test(text)) ? 'doc-line-break' : 'doc-space';
}

function showPieces(pieces: Piece[], next: Piece | undefined): ComponentChild[] {
  return pieces.flatMap((piece, index) => [showPiece(piece), showAddress(piece, pieces[index + 1] ?? next)]);
}

function showPiece(piece: Piece): ComponentChild {
  if (piece.kind === 'split') return '¶';
  if (piece.kind === 'cell') return null;
  if (piece.kind === 'object') {
    return (
      <span class="doc-object">
        <b>{nameOf(piece.name ?? '')}</b> {attributesOf(piece).join(' · ')}
      </span>
    );
  }
  const looks = LOOKS.filter((look) => piece.traits.has(look));
  return looks.length > 0 ? (
    <span class={looks.map((look) => `doc-${look}`).join(' ')}>{piece.text}</span>
  ) : (
    piece.text
  );
}

/** A link is never one that can be followed. Its address stands after its last word. */
function showAddress({ kind, text, traits }: Piece, next: Piece | undefined): ComponentChild {
  const address = traits.get('link');
  if (kind !== 'text' || !address || address === text || address === next?.traits.get('link')) return null;
  return <bdi class="doc-address" dir="ltr">{` (${shorten(address)})`}</bdi>;
}
