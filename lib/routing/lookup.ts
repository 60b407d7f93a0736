import type { QueryRunner } from 'typeorm';
import type { Pin } from '../database/scope.js';
import { type Catalog, type Description, keyOf, type Kind, type Remembered } from './catalog.js';
import type { Relation, Routine, SideEffect, Wanted } from './descriptions.js';

/** The descriptions for one statement. Each name is asked for once at most. */
export class Lookup {
  /** The versioned tables whose rights were remembered and may have narrowed. The statement must check them itself. */
  private readonly unchecked = new Set<number>();
  /** Until when the catalog would give the same descriptions without asking. */
  until = Infinity;
  /** Whether a table of the statement may be read by a scan, which is decided anew each time. */
  mayScan = false;
  private readonly known = new Map<string, Description>();

  constructor(
    private readonly catalog: Catalog,
    private readonly runner: QueryRunner,
    /** Whether the statement can check its rights as it runs, and be sent again if they have changed. */
    private readonly canCheckRights: boolean,
  ) {}

  /** Asks for all that is not known yet, in one round trip. */
  async load(names: Partial<Record<Kind, Wanted[]>>): Promise<void> {
    const missing = new Map<string, [Kind, Wanted]>();
    for (const [kind, list] of Object.entries(names) as [Kind, Wanted[]][]) {
      for (const wanted of list) {
        const key = keyOf(kind, wanted);
        if (this.known.has(key)) continue;
        const remembered = this.recall(key);
        if (remembered) this.known.set(key, remembered.description);
        else missing.set(key, [kind, wanted]);
        this.until = Math.min(this.until, remembered?.until ?? 0);
      }
    }
    if (missing.size === 0) return;

    const found = await this.catalog.describe(this.runner, [...missing.values()]);
    for (const [index, key] of [...missing.keys()].entries()) this.known.set(key, found[index]);
  }

  /** Null if there is none of that name. */
  relation(wanted: Wanted): Relation | null {
    return this.known.get(keyOf('relation', wanted)) as Relation | null;
  }

  routines(wanted: Wanted): Routine[] {
    return this.known.get(keyOf('routines', wanted)) as Routine[];
  }

  sideEffects(table: Wanted): SideEffect[] {
    return this.known.get(keyOf('sideEffects', table)) as SideEffect[];
  }

  isWorthScanning(tableId: number, pin: Pin, maxChanges: number): Promise<boolean> {
    this.mayScan = true;
    this.until = 0;
    return this.catalog.isWorthScanning(this.runner, tableId, pin, maxChanges);
  }

  /** A text that changes when the type of a column does, in one of the versioned tables that were looked up. */
  columnTypes(): string {
    const types = [...this.known.values()].flatMap((description) =>
      description && !Array.isArray(description)
        ? description.columns.map(({ storedType }) => storedType)
        : [],
    );
    return types.join();
  }

  /** The condition by which the statement checks the rights that were remembered. Undefined if none were. */
  rightsCheck(needsSelect: boolean): string | undefined {
    return this.unchecked.size > 0 ? this.catalog.rightsCheck(this.unchecked, needsSelect) : undefined;
  }

  private recall(key: string): Remembered | undefined {
    const remembered = this.catalog.recall(key, this.runner);
    if (!remembered || Array.isArray(remembered.description)) return remembered;

    const { tableId, caller, oid } = remembered.description;
    if (tableId === null || !caller.isOneOfSeveral) return remembered;
    if (!this.canCheckRights) return undefined;
    this.unchecked.add(oid);
    return remembered;
  }
}
