import { SnapshotsError } from '../errors/snapshots.error.js';
import { readOnlyStage } from '../stages/pins.js';
import { type Code, ContentFinder } from './content-finder.js';
import type { Relation } from './descriptions.js';
import type { Routing } from './routing.js';
import { SideEffects } from './side-effects.js';
import type { Name, Statement, TableUse, Write } from './statement.js';
import { unroutable } from './unroutable.js';

/** Looks for the ways in which one statement could still reach the draft. */
export class DraftGuard {
  /** Why parts of the statement cannot be routed. The router decides whether it is sent all the same. */
  readonly obstacles: SnapshotsError[] = [];
  /** Whether the statement may write, although it begins like a read. */
  mayWrite = false;
  callsOwnFunctions = false;
  readonly finder: ContentFinder;
  private readonly sideEffects: SideEffects;

  constructor(private readonly routing: Routing) {
    const { lookup, parser, model, sources, stage } = routing;
    this.finder = new ContentFinder(lookup, parser, ({ tableId }) => {
      const table = model.table(tableId!);
      return table?.excluded.length === 0 && sources.isDraftTable(table, stage!.pin);
    });
    this.sideEffects = new SideEffects(routing, this.finder);
  }

  /** Gives no edits for a part that cannot be routed, so that the other parts still are. */
  async unlessUnroutable<Edit>(routing: Promise<Edit[]>): Promise<Edit[]> {
    try {
      return await routing;
    } catch (error) {
      if (!(error instanceof SnapshotsError) || error.code !== 'UNROUTABLE') throw error;
      this.obstacles.push(error);
      return [];
    }
  }

  /** Once a view is written out, a table that it reads as it is gets the caller's rights, and not those of `reader`. */
  checkViewRights(use: TableUse, relation: Relation, reader: string): void {
    const own = this.routing.lookup.relation(use)!;
    const isNarrower = own.columns.some(
      ({ isReadable }, place) => !isReadable && relation.columns[place].isReadable,
    );
    if (own.filter === relation.filter && !isNarrower) return;
    throw unroutable(
      `A view reads ${relation.name} with the rights of ${reader}, which differ from yours. Create the view ` +
        `WITH (security_invoker), or give your role the same rights to ${relation.name}.`,
    );
  }

  async checkCode({ obstacle, calls, blocks, writes }: Statement): Promise<void> {
    if (obstacle) this.obstacles.push(unroutable(obstacle));
    for (const call of calls) {
      const code = await this.finder.codeOfCall(call);
      if (code.length === 0) continue;
      this.mayWrite = true;
      this.callsOwnFunctions = true;
      await this.checkPieces(`The function ${call.name}`, code);
    }
    for (const block of blocks) {
      const code = await this.finder.codeOf({ ...block, path: null, isImmutable: false });
      await this.checkPieces('The DO block', code);
    }
    this.mayWrite ||= writes.length > 0 || blocks.length > 0;
  }

  checkPath({ schema, name }: Name, relation: Relation): void {
    if (schema !== undefined || relation.tableId !== null || !relation.isAmbiguous) return;
    const meant = this.routing.model.tables.find(
      (table) => table.active && table.isOnPath && table.tableName === name,
    );
    if (!meant) return;
    throw unroutable(
      `The search_path leads from ${name} to ${relation.schema}.${name}, which has no history, and not to the ` +
        `versioned ${meant.schemaName}.${name}. Write the schema before the name, or set the search_path back.`,
    );
  }

  /** `cart.total` may be the call `total(cart)`. */
  async checkRowFunctions({ columns }: Statement, { rowFunctions }: Relation): Promise<void> {
    for (const name of rowFunctions) {
      if (!columns.some((column) => column.name === name)) continue;
      await this.checkPieces(`The function ${name}`, await this.finder.codeOfCall({ name }));
    }
  }

  async checkSideEffects(write: Write): Promise<void> {
    this.noteSideEffect(await this.sideEffects.ofWrite(write));
  }

  private async checkPieces(subject: string, code: Code[]): Promise<void> {
    const finding = await this.finder.inCode(code);
    if (!finding) return this.noteSideEffect(await this.sideEffects.ofWritesIn(code));

    const fact = `${subject} ${finding.reason}`;
    if (finding.isWrite) throw readOnlyStage(`${fact}. That`, this.routing.stage!);
    this.obstacles.push(
      unroutable(`${fact}, and its code cannot be routed. Put its query in the statement, or in a view.`),
    );
  }

  private noteSideEffect(fact: string | undefined): void {
    if (!fact) return;
    this.obstacles.push(
      unroutable(
        `${fact}. It runs with this write, and cannot be routed. Read those values in the application, and pass ` +
          'them with the write. Of a versioned table, such code may use the key and the unstaged columns.',
      ),
    );
  }
}
