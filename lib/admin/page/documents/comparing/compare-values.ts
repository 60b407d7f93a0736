import type { Block } from '../blocks.js';
import { withBudget } from '../bounds.js';
import type { DocumentFormat } from '../format.js';
import { plainBlock } from '../reading/lines.js';
import { formatToRead, isBlank, readDocument } from '../reading/read-document.js';
import { readSources } from '../reading/source.js';
import { compareBlocks } from './compare-blocks.js';
import { compareWords } from './compare-words.js';
import type { Row } from './rows.js';
import { Words } from './words.js';

export interface Comparison {
  /** Undefined if the values are too large, or too different, to compare. */
  rows?: Row[];
  formats: [from: DocumentFormat, to: DocumentFormat];
}

/** Two documents with more rows than this, and none in common, are easier to read one after the other. */
const MOST_ROWS_OF_REWRITE = 40;

export function compareDocuments(format: DocumentFormat, from: unknown, to: unknown): Comparison {
  const formats: Comparison['formats'] = [formatToRead(format, from, to), formatToRead(format, to, from)];
  const isConversion = formats[0] !== formats[1] && !isBlank(from) && !isBlank(to);
  const [before, after] = [from, to].map((value, side) => {
    const blocks = readDocument(formats[side], value);
    // Plain text has empty lines where the other formats only start a new paragraph.
    return isConversion && formats[side] === 'text'
      ? blocks?.filter(({ spans }) => spans.length > 0)
      : blocks;
  });
  return { rows: before && after && rowsUnlessRewritten(before, after, true), formats };
}

export function compareSources(from: unknown, to: unknown): Row[] | undefined {
  return rowsUnlessRewritten(...readSources(from, to), false);
}

export function compareShortTexts(from: string, to: string): Row | undefined {
  return withBudget((budget) => compareWords([plainBlock(from)], [plainBlock(to)], new Words(budget))[0]);
}

function rowsUnlessRewritten(from: Block[], to: Block[], findsMoves: boolean): Row[] | undefined {
  const rows = compareBlocks(from, to, { findsMoves });
  if (!rows || from.length === 0 || to.length === 0 || rows.length <= MOST_ROWS_OF_REWRITE) return rows;
  return rows.every(({ change }) => change === 'added' || change === 'removed') ? undefined : rows;
}
