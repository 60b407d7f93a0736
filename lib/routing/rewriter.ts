import type { ContentTable } from '../content/content-model.js';
import { identifier } from '../database/quoting.js';
import { isLive, readOnlyStage } from '../stages/pins.js';
import { usesOf, withDroppedColumns } from './column-uses.js';
import type { Relation, Wanted } from './descriptions.js';
import type { DraftGuard } from './draft-guard.js';
import { keepGroupingByKey } from './grouping.js';
import { isLocked, lockedSource } from './locked-source.js';
import { Readings } from './readings.js';
import { replaceTable } from './replace-table.js';
import type { Place, Routing } from './routing.js';
import { applyEdits, type Edit } from './sql-text.js';
import { readableColumns, requireReadable, standIn } from './stand-in.js';
import { impliedColumn, type Statement, type TableUse, type Write } from './statement.js';
import { unroutable } from './unroutable.js';
import { setsOnlyUnstaged, UnstagedUpdate } from './unstaged-update.js';

/** Views over views, and policies that read tables with policies. */
const MAX_NESTING = 100;

/** Rewrites one statement to read a point. What it cannot route, it hands to the guard. */
export class Rewriter {
  private readonly readings: Readings;

  constructor(
    private readonly routing: Routing,
    private readonly guard: DraftGuard,
  ) {
    this.readings = new Readings(routing, guard, (statement, place) => this.rewriteAt(statement, place));
  }

  async rewrite(statement: Statement): Promise<string> {
    return this.rewriteAt(statement, { pin: this.routing.stage?.pin, reader: null, nesting: 0 });
  }

  private async rewriteAt(statement: Statement, place: Place): Promise<string> {
    if (place.nesting > MAX_NESTING) {
      throw unroutable(
        `The statement reads through more than ${MAX_NESTING} levels of views or policies. Look for a circle in them.`,
      );
    }
    await this.load(statement, place);
    const edits: Edit[] = [];
    const atPoint = new Set<TableUse>();
    // A view or a policy is routed as a whole, or not at all.
    const editsOf = (part: Promise<Edit[]>): Promise<Edit[]> =>
      place.nesting === 0 ? this.guard.unlessUnroutable(part) : part;
    if (place.pin && !place.policyReads) {
      await this.guard.checkCode(statement);
      for (const write of statement.writes)
        edits.push(...(await editsOf(this.routeWrite(statement, write, place))));
    }
    for (const use of statement.tables)
      edits.push(...(await editsOf(this.routeRead(statement, use, place, atPoint))));
    return applyEdits(statement.sql, edits);
  }

  private async load({ tables, writes, calls }: Statement, place: Place): Promise<void> {
    const { lookup, sources } = this.routing;
    const relation: Wanted[] = [];
    for (const use of [...tables, ...writes]) {
      const named = sources.identify(use);
      if (named) relation.push(this.draftOf(named.table, place));
      else if (place.pin) relation.push(use);
      if (place.reader) relation.push({ ...use, reader: place.reader });
    }
    await lookup.load(place.pin ? { relation, routines: calls, sideEffects: writes } : { relation });
  }

  private async routeWrite(statement: Statement, write: Write, place: Place): Promise<Edit[]> {
    const { lookup, model, sources, stage } = this.routing;
    const relation = sources.identify(write) ? null : lookup.relation(write);
    if (!relation) return [];
    this.guard.checkPath(write, relation);
    await this.guard.checkRowFunctions(statement, relation);

    const table = relation.tableId === null ? undefined : model.table(relation.tableId)!;
    const isCounter = table && isLive(place.pin!) && setsOnlyUnstaged(write, table);
    const isOpenLink = table?.isOpenLink && isLive(place.pin!);
    if (!isCounter && !isOpenLink && (await this.guard.finder.inRelation(relation)))
      throw readOnlyStage(`Writing ${table?.type ?? relation.name}`, stage!);

    await this.guard.checkSideEffects(write);
    if (!isCounter) return [];
    const update = new UnstagedUpdate(statement, write, table, relation, lookup);
    const reading = await this.readings.of(statement, table, relation, update.uses, place, true);
    readableColumns(reading);
    return update.edits(standIn({ ...reading, hidesKey: false }) ?? reading.source);
  }

  private async routeRead(
    statement: Statement,
    use: TableUse,
    place: Place,
    atPoint: Set<TableUse>,
  ): Promise<Edit[]> {
    const { lookup, model, sources } = this.routing;
    const named = sources.identify(use, this.routing.stage?.pin);
    if (named) {
      const relation = lookup.relation(this.draftOf(named.table, place));
      if (!relation) return [];
      return this.routeTable(statement, use, relation, { ...place, pin: named.pin }, named.checksPoint);
    }
    if (!place.pin || use.callArguments) return [];

    const relation = lookup.relation({ ...use, reader: place.reader });
    if (!relation) return [];
    const table = relation.tableId === null ? undefined : model.table(relation.tableId)!;
    if (place.policyReads && !(table && place.policyReads(table))) return this.leave(use, relation, place);
    if (!place.policyReads) await this.guard.checkRowFunctions(statement, relation);

    if (place.nesting === 0) this.guard.checkPath(use, relation);
    if (!table && !(await this.guard.finder.inRelation(relation))) return this.leave(use, relation, place);
    if (use.obstacle) throw unroutable(`${relation.name} cannot be routed here, because ${use.obstacle}`);
    if (!table) return this.routeView(statement, use, relation, place);

    // A table that is joined to one at the same point need not check that point again.
    const checksPoint = !(use.follows && atPoint.has(use.follows));
    const edits = await this.routeTable(statement, use, relation, place, checksPoint);
    if (!sources.isDraftTable(table, place.pin)) atPoint.add(use);
    return edits;
  }

  private async routeTable(
    statement: Statement,
    use: TableUse,
    described: Relation,
    place: Place,
    checksPoint: boolean,
  ): Promise<Edit[]> {
    const relation = withDroppedColumns(described, statement);
    const table = this.routing.model.table(relation.tableId!)!;
    const uses = usesOf(statement, use, relation.columns);
    if (use.isRenamed) uses.whole.push(impliedColumn(use.alias, use.query));
    if (use.isOnly && relation.isPartitioned) {
      throw unroutable(
        `ONLY has no meaning for the partitioned table ${relation.name} at this point. Leave it out.`,
      );
    }

    const isLocking = statement.tables.some(({ query }) => query.isLocking);
    const reading = await this.readings.of(statement, table, relation, uses, place, checksPoint, isLocking);
    await this.readings.considerScan(statement, use, reading, place);
    const locksDraft =
      isLive(place.pin!) &&
      !place.pin!.copy &&
      !reading.isDraftTable &&
      table.unstaged.length > 0 &&
      isLocked(use);
    if (locksDraft)
      Object.assign(reading, { source: lockedSource(table, relation, reading.source), isTable: false });
    if (reading.isDraftTable) this.leave(use, relation, place);
    let text = standIn(reading);
    if (!text && reading.isDraftTable) return [];

    const isTable = !text && reading.isTable;
    // A function cannot be named in FOR UPDATE OF. A subquery can, and the past has nothing to lock.
    if (!text && !isTable && use.query.isLocking) text = `(SELECT * FROM ${reading.source} "$row")`;
    const edits = replaceTable(statement, use, uses, text ?? reading.source, isTable);
    if (isTable || use.query.groupKeys.length === 0 || use.isRenamed) return edits;
    return [...edits, ...keepGroupingByKey(statement.sql, use, reading)];
  }

  private async routeView(
    statement: Statement,
    use: TableUse,
    relation: Relation,
    place: Place,
  ): Promise<Edit[]> {
    const { view, name, columns, caller } = relation;
    if (!view) {
      throw unroutable(
        `${name} holds versioned rows, but is not the table of a versioned entity: it is a partition, a parent or a ` +
          'child of one, a foreign table that leads to one, or was renamed since boot. Read the table of the entity.',
      );
    }
    if (view.isMaterialized) {
      const { reason } = (await this.guard.finder.inRelation(relation))!;
      throw unroutable(`The materialized view ${name} ${reason}, and holds its draft. Use a plain view.`);
    }
    const uses = usesOf(statement, use, columns);
    // The role of a public site can have no right to a view of the draft. It reads the view's tables as itself.
    const hidden = caller.isLiveOnly ? [] : columns.filter(({ isReadable }) => !isReadable);
    requireReadable(relation, hidden, uses);

    const reader = caller.isLiveOnly ? null : view.readsAs;
    const list = columns.flatMap((column) => (hidden.includes(column) ? [] : identifier(column.name)));
    const names = columns.map((column) => identifier(column.name));
    const written = this.routing.parser.parse(
      `SELECT ${list.join(', ')} FROM (${view.definition}) "$view"(${names.join(', ')})${view.isBarrier ? ' OFFSET 0' : ''}`,
    );
    const isAtRisk =
      this.readings.needsBarrier(statement, place) || [...uses.named, ...uses.whole].some(({ risk }) => risk);
    const routed = await this.rewriteAt(written, {
      pin: place.pin,
      reader,
      nesting: place.nesting + 1,
      isAtRisk,
    });
    return replaceTable(statement, use, uses, `(${routed})`, false);
  }

  /** Something that is read as it is. */
  private leave(use: TableUse, relation: Relation, { reader }: Place): Edit[] {
    if (reader) this.guard.checkViewRights(use, relation, reader);
    return [];
  }

  private draftOf({ schemaName, tableName }: ContentTable, { reader }: Place): Wanted {
    return { schema: schemaName, name: tableName, reader };
  }
}
