import type { Row } from '../comparing/rows.js';

/** Rows that are shown only when the reader asks. They all have the same change. */
export interface Fold {
  folded: Row[];
  change: 'kept' | 'added' | 'removed' | 'moved';
}

const FEWEST_FOLDED = 2;

/** How many rows are shown at the start of a run with one change. */
const START_OF_RUN = { kept: 0, added: 12, removed: 12, moved: 1 };

/** Folds unchanged rows, except the neighbours of a change and the head of a changed table, and the rest of a long run. */
export function foldRows(rows: Row[]): (Row | Fold)[] {
  const shown = findShown(rows);
  const parts: (Row | Fold)[] = [];
  for (const row of rows) {
    const last = parts.at(-1);
    const change = foldFor(row);
    if (!change || shown.has(row)) parts.push(row);
    else if (last && 'folded' in last && last.change === change) last.folded.push(row);
    else parts.push({ folded: [row], change });
  }
  return parts.flatMap((part): (Row | Fold)[] =>
    'folded' in part && part.folded.length < FEWEST_FOLDED ? part.folded : [part],
  );
}

/** The kind of fold that a row can go into. A row with edits in it goes into none. */
function foldFor({ change, pieces }: Row): Fold['change'] | undefined {
  if (change === 'edited' || pieces) return undefined;
  return change === 'movedAway' || change === 'movedHere' ? 'moved' : change;
}

function findShown(rows: Row[]): Set<Row> {
  const shown = new Set<Row>();
  let placeInRun = 0;
  let tableHead: Row | undefined;
  rows.forEach((row, index) => {
    placeInRun = rows[index - 1]?.change === row.change ? placeInRun + 1 : 0;
    tableHead = row.block.kind === 'row' ? (tableHead ?? row) : undefined;
    if (row.change === 'kept') return;
    const fold = foldFor(row);
    if (fold && placeInRun < START_OF_RUN[fold]) shown.add(row);
    if (tableHead) shown.add(tableHead);
    for (const neighbour of [rows[index - 1], rows[index + 1]]) {
      if (neighbour?.change === 'kept') shown.add(neighbour);
    }
  });
  return shown;
}
