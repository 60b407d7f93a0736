import type { QueryRunner } from 'typeorm';
import type { Pin } from '../database/scope.js';
import { type Catalog, type Description, keyOf, type Kind, type Remembered } from './catalog.js';
import type { Relation, Routine, Wanted } from './descriptions.js';

/** The descriptions for one statement. Each name is asked for once at most. */
export class Lookup {
  /** The versioned tables whose rights were remembered and may have narrowed. The statement must check them itself. */
  private readonly unchecked = new Set<number>();
  /** Until when the catalog would give the same descriptions without asking. */
  until = Infinity;
  /** Whether a table of the statement may be read by a scan, which is decided anew each time. */
  mayScan = false;
  private readonly exact = new Map<string, Description>();
  private readonly rough = new Map<string, Description>();

  constructor(
    private readonly catalog: Catalog,
    private readonly runner: QueryRunner,
    /** Whether the statement can check its rights as it runs, and be sent again if they have changed. */
    private readonly canCheckRights: boolean,
    /** Whether the statement names only what its entities did at boot, so that an old description may do. */
    private readonly takesLate: boolean,
  ) {}

  /** With `isExact` false the descriptions decide no more than a warning, so any recent one will do. */
  async load(relations: Wanted[], routines: Wanted[], isExact: boolean): Promise<void> {
    const missing = new Map<string, [Kind, Wanted]>();
    const known = isExact ? this.exact : this.rough;
    const want = (kind: Kind, wanted: Wanted): void => {
      const key = keyOf(kind, wanted);
      if (this.exact.has(key) || known.has(key)) return;
      const remembered = this.recall(key, isExact);
      if (remembered) known.set(key, remembered.description);
      else missing.set(key, [kind, wanted]);
      this.until = Math.min(this.until, remembered?.until ?? 0);
    };
    for (const wanted of relations) want('relation', wanted);
    for (const wanted of routines) want('routines', wanted);
    if (missing.size === 0) return;

    const found = await this.catalog.describe(this.runner, [...missing.values()]).catch((error: unknown) => {
      // A warning is not worth failing for. The transaction may have failed, and the statement be about to mend that.
      if (isExact) throw error;
      return [...missing.values()].map(([kind]) => (kind === 'routines' ? [] : null));
    });
    for (const [index, key] of [...missing.keys()].entries()) this.exact.set(key, found[index]);
  }

  /** Null if there is none of that name. */
  relation(wanted: Wanted): Relation | null {
    return this.get(keyOf('relation', wanted)) as Relation | null;
  }

  routines(wanted: Wanted): Routine[] {
    return this.get(keyOf('routines', wanted)) as Routine[];
  }

  isWorthScanning(tableId: number, pin: Pin, maxChanges: number): Promise<boolean> {
    this.mayScan = true;
    this.until = 0;
    return this.catalog.isWorthScanning(this.runner, tableId, pin, maxChanges);
  }

  /** A text that changes when the type of a column does, in one of the versioned tables that were looked up. */
  columnTypes(): string {
    const types = [...this.exact.values()].flatMap((description) =>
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

  private get(key: string): Description | undefined {
    return this.exact.has(key) ? this.exact.get(key) : this.rough.get(key);
  }

  private recall(key: string, isExact: boolean): Remembered | undefined {
    const recent = this.catalog.recall(key, this.runner);
    if (recent) return !isExact || this.accept(recent) ? recent : undefined;
    const late = this.takesLate ? this.catalog.recallLate(key, this.runner) : undefined;
    return late && (!isExact || this.acceptLate(late)) ? late : undefined;
  }

  /** Only for a versioned table with built-in types, since a type of the application's may have been dropped. */
  private acceptLate({ description, isSettled }: Remembered): boolean {
    if (!isSettled || !this.canCheckRights || !description || Array.isArray(description)) return false;
    if (description.tableId === null || description.columns.some(({ cast, domain }) => cast ?? domain))
      return false;
    this.unchecked.add(description.oid);
    return true;
  }

  private accept({ description, isSettled }: Remembered): boolean {
    if (!isSettled || Array.isArray(description)) return isSettled;
    const { tableId, caller, oid } = description!;
    if (tableId === null || !caller.isOneOfSeveral) return true;
    if (this.canCheckRights) this.unchecked.add(oid);
    return this.canCheckRights;
  }
}
