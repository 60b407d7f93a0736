import type { ContentFinder } from '../../routing/content-finder.js';
import type { Routine, Wanted } from '../../routing/descriptions.js';
import type { Lookup } from '../../routing/lookup.js';
import { readBody } from '../../routing/routine-body.js';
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

/** Tells what the application's views and functions reach. It sees them as routing does, so the two agree. */
export class CodeReader {
  constructor(
    private readonly lookup: Lookup,
    private readonly finder: ContentFinder,
  ) {}

  /** How a view reaches content, in words that follow its name. Undefined if it does not. */
  async ofView(name: Wanted): Promise<{ reason: string; isMaterialized: boolean } | undefined> {
    await this.lookup.load({ relation: [name] });
    const relation = this.lookup.relation(name);
    const finding = await this.finder.inRelation(relation);
    return finding && { reason: finding.reason, isMaterialized: relation!.view!.isMaterialized };
  }

  /** The same for a function. */
  async ofFunction(name: Wanted): Promise<string | undefined> {
    return (await this.finder.inCode(await this.finder.codeOfCall(name)))?.reason;
  }

  async effectsOf(name: Wanted, seen = new Set<string>()): Promise<Effects> {
    await this.lookup.load({ routines: [name] });
    const effects: Effects = { ofNewRow: [], writes: [] };
    for (const routine of this.lookup.routines(name)) {
      if (!['sql', 'plpgsql'].includes(routine.language) || seen.has(routine.body)) continue;
      seen.add(routine.body);
      const { calls } = readBody(routine.body);
      effects.ofNewRow.push(...readAssignments(routine.body).ofNewRow);
      effects.writes.push(...(await this.writesIn(routine)));
      await this.lookup.load({ routines: calls });
      for (const call of calls) effects.writes.push(...(await this.effectsOf(call, seen)).writes);
    }
    return effects;
  }

  private async writesIn({ body, path }: Routine): Promise<Write[]> {
    const written = readBody(body).writes.map((name) => ({ ...name, path }));
    const { updates } = readAssignments(body);
    await this.lookup.load({ relation: written });

    return written.flatMap((table) => {
      const relation = this.lookup.relation(table);
      // Each UPDATE accounts for one of the table's writes. Any others are of whole rows.
      const place = updates.findIndex(
        ({ table: { schema, name } }) => schema === table.schema && name === table.name,
      );
      const columns = place < 0 ? null : updates.splice(place, 1)[0].columns;
      return relation ? { relation: relation.oid, columns } : [];
    });
  }
}
