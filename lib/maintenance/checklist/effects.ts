import type { Code } from '../../routing/content-finder.js';
import type { Lookup } from '../../routing/lookup.js';
import { type Assignment, readAssignments } from './assignments.js';

export interface Write {
  relation: number;
  /** Null if it inserts or deletes rows, or if the columns cannot be told. */
  columns: Assignment[] | null;
}

/** What a function changes, itself or through those that it calls. */
export interface Effects {
  ofNewRow: string[];
  writes: Write[];
}

/** `pieces` are all the code that the function may run. Only its own has the row that fired the trigger. */
export function effectsOf(pieces: Code[], lookup: Lookup): Effects {
  const own = pieces.filter(({ way }) => way === '');
  return {
    ofNewRow: own.flatMap(({ text }) => readAssignments(text).ofNewRow),
    writes: pieces.flatMap((code) => writesIn(code, lookup)),
  };
}

function writesIn({ text, writes }: Code, lookup: Lookup): Write[] {
  const { updates } = readAssignments(text);
  return writes.flatMap((table) => {
    const relation = lookup.relation(table);
    // Each UPDATE accounts for one of the table's writes. Any others are of whole rows.
    const place = updates.findIndex(
      ({ table: { schema, name } }) => schema === table.schema && name === table.name,
    );
    const columns = place < 0 ? null : updates.splice(place, 1)[0].columns;
    return relation ? { relation: relation.oid, columns } : [];
  });
}
