import type { ContentTable } from '../content/content-model.js';
import { identifier } from '../database/quoting.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { type TableUses, usesOf } from './column-uses.js';
import type { Relation } from './descriptions.js';
import type { DraftGuard } from './draft-guard.js';
import { needsBarrier } from './risks.js';
import type { Place, Routing } from './routing.js';
import { canBeScanned, maxChangesFor, readsMostRows } from './scans.js';
import type { Reading } from './stand-in.js';
import type { Statement, TableUse } from './statement.js';

/** Works out how a statement reads a versioned table at a point: from which source, and under which rights. */
export class Readings {
  constructor(
    private readonly routing: Routing,
    private readonly guard: DraftGuard,
    /** Routes the condition of a policy. */
    private readonly rewriteAt: (statement: Statement, place: Place) => Promise<string>,
  ) {}

  async of(
    statement: Statement,
    table: ContentTable,
    relation: Relation,
    uses: TableUses,
    place: Place,
    checksPoint: boolean,
    isLocking = false,
  ): Promise<Reading> {
    const pin = place.pin!;
    const { sources, lookup, stage } = this.routing;
    const cutParameter = pin === stage?.pin ? this.routing.cutParameter : undefined;
    const { isLiveOnly } = relation.caller;
    const isDraftTable = sources.isDraftTable(table, pin);
    const source = isDraftTable
      ? `${identifier(relation.schema)}.${identifier(relation.name)}`
      : sources.storedAt(table, pin, { checksPoint, isLiveOnly, cutParameter, isLocking });
    const isTable = sources.isTable(table, pin, isLocking);
    const reading: Reading = {
      table,
      relation,
      uses,
      source,
      isDraftTable,
      isTable,
      hidesKey: !isDraftTable && isTable,
      keepsDomains: this.guard.callsOwnFunctions || statement.calls.some(({ name }) => name === 'pg_typeof'),
    };
    if (isDraftTable) return reading;

    if (relation.filter !== null) reading.policy = await this.policyOf(statement, table, relation, place);
    if (checksPoint) reading.rightsCheck = lookup.rightsCheck(!isLiveOnly);
    return reading;
  }

  /** Takes the unchanged records from the table as it is now, if that is quicker than the log. */
  async considerScan(statement: Statement, use: TableUse, reading: Reading, place: Place): Promise<void> {
    const { sources, lookup } = this.routing;
    const { table, relation, uses } = reading;
    const pin = place.pin!;
    // The conditions on a view or a policy stand in another statement.
    if (!sources.isPast(pin) || place.nesting > 0) return;
    if (!canBeScanned(relation) || !readsMostRows(statement, use, table, uses)) return;
    if (await lookup.isWorthScanning(table.id, pin, maxChangesFor(relation)))
      reading.source = sources.storedAt(table, pin, { checksPoint: true, isLiveOnly: false, isScan: true });
  }

  /** A policy that asks for a row's owner gets that owner as it was at the point, where the row belongs to it. */
  private async policyOf(
    outer: Statement,
    table: ContentTable,
    relation: Relation,
    place: Place,
  ): Promise<Reading['policy']> {
    if (relation.policyProblem) throw new SnapshotsError('UNROUTABLE', relation.policyProblem);
    const prefix = `SELECT FROM (SELECT) ${identifier(relation.name)} WHERE `;
    const statement = this.routing.parser.parse(prefix + relation.filter);
    const policyReads = ({ id }: ContentTable): boolean =>
      relation.caller.isLiveOnly || table.ownerTables.includes(id);
    const routed = await this.rewriteAt(statement, {
      ...place,
      policyReads,
      nesting: place.nesting + 1,
      isAtRisk: false,
    });
    return {
      condition: routed.slice(prefix.length),
      uses: usesOf(statement, { alias: relation.name, query: statement.result! }, relation.columns),
      isBarrier: this.needsBarrier(outer, place),
    };
  }

  /** Nothing is known of how the application's own functions take a null. */
  needsBarrier(statement: Statement, { isAtRisk }: Place): boolean {
    const passesToOwnFunction = this.guard.callsOwnFunctions && statement.columns.some(({ risk }) => risk);
    return isAtRisk === true || passesToOwnFunction || needsBarrier(statement);
  }
}
