import type { Block, Span, Traits } from '../blocks.js';

export interface Piece extends Span {
  change: 'kept' | 'added' | 'removed';
  /** The traits that kept text had before, if they were others. */
  earlierTraits?: Traits;
}

/** One block of a comparison. A moved block has two rows: `movedAway` where it was, and `movedHere`. */
export interface Row {
  change: 'kept' | 'edited' | 'added' | 'removed' | 'movedAway' | 'movedHere';
  block: Block;
  /** The block that an edited one was before. */
  earlier?: Block;
  /** The text of an edited block, with its changes. */
  pieces?: Piece[];
}

export function piecesOf({ block, change, pieces }: Row): Piece[] {
  const pieceChange = change === 'added' || change === 'removed' ? change : 'kept';
  return pieces ?? block.spans.map((span) => ({ ...span, change: pieceChange }));
}

export function keptRows(blocks: Block[]): Row[] {
  return blocks.filter(({ kind }) => kind !== 'wrapper').map((block) => ({ change: 'kept', block }));
}
