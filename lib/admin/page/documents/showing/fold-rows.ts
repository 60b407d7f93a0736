import type { Row } from '../comparing/rows.js';

/** Rows that are shown only when the reader asks. They all have the same change. */
export interface Fold {
  folded: Row[];
  change: 'kept' | 'added' | 'removed';
}

const FEWEST_FOLDED = 2;

/** Of a long run of added or removed rows, this many are shown. */
const START_OF_RUN = 12;

/** Folds unchanged rows, but for `context` rows beside each change and the head of a changed table. */
export function foldRows(rows: Row[], context: number): (Row | Fold)[] {
  const shown = findShown(rows, context);
  const parts: (Row | Fold)[] = [];
  for (const row of rows) {
    const last = parts.at(-1);
    const { change } = row;
    if (shown.has(row) || (change !== 'kept' && change !== 'added' && change !== 'removed')) parts.push(row);
    else if (last && 'folded' in last && last.change === change) last.folded.push(row);
    else parts.push({ folded: [row], change });
  }
  return parts.flatMap((part) =>
    'folded' in part && part.folded.length < FEWEST_FOLDED ? part.folded : [part],
  );
}

function findShown(rows: Row[], context: number): Set<Row> {
  const shown = new Set<Row>();
  let placeInRun = 0;
  let tableHead: Row | undefined;
  rows.forEach((row, index) => {
    placeInRun = rows[index - 1]?.change === row.change ? placeInRun + 1 : 0;
    tableHead = row.block.kind === 'row' ? (tableHead ?? row) : undefined;
    if (row.change === 'kept') return;
    if (placeInRun < START_OF_RUN) shown.add(row);
    if (tableHead) shown.add(tableHead);
    for (const neighbour of rows.slice(Math.max(0, index - context), index + context + 1)) {
      if (neighbour.change === 'kept') shown.add(neighbour);
    }
  });
  return shown;
}
