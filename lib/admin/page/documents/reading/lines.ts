import { type Block, NO_TRAITS } from '../blocks.js';
import { BOUNDS } from '../bounds.js';

const NO_CONTAINERS: string[] = [];

export function plainBlock(text: string): Block {
  const spans: Block['spans'] = text === '' ? [] : [{ kind: 'text', text, traits: NO_TRAITS }];
  return { kind: 'paragraph', containers: NO_CONTAINERS, traits: NO_TRAITS, spans };
}

/** One block for each line. A text with too many lines is one block, so that every text can be shown. */
export function readLines(text: string, lineEnd: RegExp = /\r?\n/): Block[] {
  const lines = text.split(lineEnd, BOUNDS.blocks + 1);
  return lines.length > BOUNDS.blocks ? [plainBlock(text)] : lines.map(plainBlock);
}
