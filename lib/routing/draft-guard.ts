import type { SnapshotsError } from '../errors/snapshots.error.js';
import { readOnlyStage } from '../stages/pins.js';
import { ContentFinder, type Finding, mayReachContent } from './content-finder.js';
import type { Relation } from './descriptions.js';
import type { Routing } from './routing.js';
import type { Name, Statement, TableUse } from './statement.js';
import { unroutable } from './unroutable.js';

/** Looks for the ways in which one statement could still reach the draft. It refuses them under `strict`, and else notes them. */
export class DraftGuard {
  /** What was left to read or write the draft, and what else the application should hear of. */
  readonly warnings: string[] = [];
  /** Whether the statement may write, although it begins like a read. */
  mayWrite = false;
  callsOwnFunctions = false;
  readonly finder: ContentFinder;

  constructor(private readonly routing: Routing) {
    this.finder = new ContentFinder(routing.lookup, routing.parser, routing.strict);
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
    if (obstacle) this.refuse(unroutable(obstacle), obstacle);
    for (const call of calls) {
      if (!mayReachContent(call, this.routing.lookup)) continue;
      this.mayWrite = true;
      this.callsOwnFunctions = true;
      this.refuseFinding(`The function ${call.name}`, await this.finder.inCall(call));
    }
    for (const block of blocks) {
      this.refuseFinding(
        'The DO block',
        await this.finder.inRoutine({ ...block, path: null, isImmutable: false }),
      );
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
      await this.routing.lookup.load([], [{ name }], this.routing.strict);
      this.refuseFinding(`The function ${name}`, await this.finder.inCall({ name }));
    }
  }

  /** A trigger is not refused, since keeping a count in an unstaged column is a good use of one. */
  async checkTriggers({ name, triggers }: Relation): Promise<void> {
    if (triggers.length === 0) return;
    const finder = new ContentFinder(this.routing.lookup, this.routing.parser, false);
    await this.routing.lookup.load([], triggers, false);
    for (const trigger of triggers) {
      const finding = await finder.inCall(trigger);
      if (finding)
        this.warnings.push(
          `The trigger function ${trigger.name} of ${name} ${finding.reason}, and is not routed.`,
        );
    }
  }

  private refuseFinding(subject: string, finding: Finding | undefined): void {
    if (!finding) return;
    const fact = `${subject} ${finding.reason}`;
    const error = finding.isWrite
      ? readOnlyStage(`${fact}. That`, this.routing.stage!)
      : unroutable(`${fact}, and its code cannot be routed. Put its query in the statement, or in a view.`);
    this.refuse(error, `${fact}.`);
  }

  private refuse(error: SnapshotsError, warning: string): void {
    if (this.routing.strict) throw error;
    this.warnings.push(warning);
  }
}
