import type {
  A_Expr,
  CommonTableExpr,
  FuncCall,
  InsertStmt,
  JoinExpr,
  Node,
  RangeFunction,
  ResTarget,
  SelectStmt,
  SubLink,
  UpdateStmt,
  WithClause,
} from 'libpg-query';
import {
  columnOf,
  commandsOf,
  COMPARISONS,
  isColumnOrRow,
  lockedAliasesOf,
  textsOf,
  untypedParameters,
} from './parse-tree.js';
import { riskInside } from './risks.js';
import {
  type ColumnUse,
  impliedColumn,
  newQuery,
  type Query,
  type Statement,
  type TableUse,
  type Use,
} from './statement.js';
import type { StatementNotes } from './statement-notes.js';

export const MAX_DEPTH = 1000;

/** Operators that work on any enum, or on any array. */
const GENERIC_OPERATORS = [...COMPARISONS, '&&', '@>', '<@'];

/** The clauses of INSERT, UPDATE, DELETE and MERGE together. */
type Change = InsertStmt & UpdateStmt & { usingClause?: Node[]; sourceRelation?: Node };

/** Walks the queries of a parse tree, and notes what they read, write and call. */
export class QueryReader {
  private readonly statement: Statement;
  private query: Query = newQuery(undefined, 0);
  private commonTables: string[] = [];
  /** False in the outermost select list and what follows it, which see only the rows that passed every condition. */
  private seesAllRows = true;
  private depth = 0;

  constructor(private readonly notes: StatementNotes) {
    this.statement = notes.statement;
  }

  /** Reads a SELECT whose rows go to the application. */
  readResult(select: SelectStmt): void {
    const isSorted = select.sortClause ?? select.groupClause ?? select.distinctClause;
    this.statement.result = this.readSelect(select, isSorted ? 'compared' : 'returned', true);
  }

  /** Reads any part of a tree. */
  read(value: unknown): void {
    if (typeof value !== 'object' || value === null) return;
    if (Array.isArray(value)) {
      for (const item of value) this.read(item);
    } else if (!this.readNode(value as Node)) {
      for (const field in value) this.read((value as Record<string, unknown>)[field]);
    }
  }

  /** Returns false for a node that says nothing by itself, and whose fields are still to be read. */
  private readNode(node: Node): boolean {
    const [kind] = Object.keys(node);
    // The name of a node begins with a capital, and that of a field does not.
    if (kind === undefined || kind[0] > 'Z') return false;
    if (kind === 'A_Const' || kind === 'String') return true;

    this.descend();
    const outerRisk = this.notes.risk;
    if (this.seesAllRows) this.notes.risk = riskInside(kind, node, outerRisk);
    if ('ColumnRef' in node) this.notes.addColumn(node.ColumnRef, 'typed', this.query);
    else if ('ParamRef' in node) this.notes.countParameter(node.ParamRef.number!);
    else if ('A_Expr' in node) this.readOperator(node.A_Expr);
    else if ('FuncCall' in node) this.readCall(node.FuncCall);
    else if ('SubLink' in node) this.readSubquery(node.SubLink);
    else if ('NullTest' in node) this.readCompared(node.NullTest.arg);
    else if ('SortBy' in node) this.readCompared(node.SortBy.node);
    else if ('SelectStmt' in node) this.readSelect(node.SelectStmt, 'typed');
    else if (/^(Insert|Update|Delete|Merge)Stmt$/.test(kind))
      this.readChange(Object.values(node)[0] as Change, kind);
    // In SET (a, b) = ..., each column repeats the whole source.
    else if ('MultiAssignRef' in node)
      this.read(node.MultiAssignRef.colno === 1 && node.MultiAssignRef.source);
    else {
      if ('A_Indirection' in node) this.notes.addFields(node.A_Indirection.indirection!);
      if ('TypeCast' in node) this.notes.addCall(node.TypeCast.typeName!.names!.slice(-1));
      this.read(Object.values(node)[0]);
    }
    this.notes.risk = outerRisk;
    this.depth--;
    return true;
  }

  private readSelect(select: SelectStmt, outputUse: Use, isOutermost = false): Query {
    const { withClause, fromClause, targetList, groupClause, distinctClause, ...rest } = select;
    const { larg, rarg, whereClause, havingClause, lockingClause, intoClause, ...others } = rest;
    return this.inQuery(withClause, (query) => {
      query.hasLimit = select.limitCount !== undefined;
      query.isLocking ||= lockingClause !== undefined;
      if (lockingClause) query.lockedAliases = lockedAliasesOf(lockingClause);
      for (const branch of [larg, rarg]) if (branch) this.read({ SelectStmt: branch });
      for (const item of fromClause ?? []) this.readFrom(item, isOutermost);
      this.read([whereClause, havingClause]);
      if (isOutermost) this.seesAllRows = false;
      query.outputs = this.readOutputs(targetList, outputUse);
      for (const item of groupClause ?? []) this.readGroupKey(item);
      for (const item of distinctClause ?? []) this.readCompared(item);
      this.read(others);
    });
  }

  private readChange(change: Change, kind: string): void {
    const {
      withClause,
      relation,
      fromClause,
      usingClause,
      sourceRelation,
      returningClause,
      whereClause,
      ...others
    } = change;
    this.inQuery(withClause, (query) => {
      const write = this.notes.addWrite(relation!, commandsOf(kind, change));
      write.isReturning = returningClause !== undefined;
      query.aliases.push(write.alias);
      for (const item of fromClause ?? usingClause ?? (sourceRelation ? [sourceRelation] : []))
        this.readFrom(item);
      this.read(others);
      this.read(whereClause);
      query.outputs = this.readOutputs(returningClause?.exprs, 'typed');
      if (kind !== 'UpdateStmt') return;
      const targets = change.targetList!.map((target) => (target as { ResTarget: ResTarget }).ResTarget);
      write.usesDefaults = targets.some(({ val }) => 'SetToDefault' in val! || 'MultiAssignRef' in val!);
      write.update = {
        query,
        assigned: targets.map(({ name }) => name!),
        hasFrom: fromClause !== undefined,
        isUnusual:
          returningClause?.options !== undefined ||
          (whereClause !== undefined && 'CurrentOfExpr' in whereClause),
      };
    });
  }

  /** A common table hides a real one of its name from those after it or, under RECURSIVE, from all. */
  private inQuery(withClause: WithClause | undefined, readClauses: (query: Query) => void): Query {
    const [outer, outerTables, outerSeesAllRows] = [this.query, this.commonTables, this.seesAllRows];
    this.seesAllRows = true;
    const query = (this.query = newQuery(outer, this.statement.columns.length));
    const common = (withClause?.ctes ?? []).map(
      (cte) => (cte as { CommonTableExpr: CommonTableExpr }).CommonTableExpr,
    );
    if (withClause?.recursive) this.commonTables = [...outerTables, ...common.map(({ ctename }) => ctename!)];
    for (const { ctename, ctequery } of common) {
      this.read(ctequery);
      this.commonTables = [...this.commonTables, ctename!];
    }
    readClauses(query);
    query.endColumn = this.statement.columns.length;
    [this.query, this.commonTables, this.seesAllRows] = [outer, outerTables, outerSeesAllRows];
    return query;
  }

  /** Returns the table without whose rows this item has none, if there is one. */
  private readFrom(item: Node, isOutermost = false): TableUse | undefined {
    if ('RangeVar' in item) {
      const { schemaname, relname = '', alias } = item.RangeVar;
      this.query.aliases.push(alias?.aliasname ?? relname);
      const isCommonTable = schemaname === undefined && this.commonTables.includes(relname);
      return isCommonTable ? undefined : this.notes.addTable(item.RangeVar, this.query);
    }
    if ('JoinExpr' in item) return this.readJoin(item.JoinExpr);
    if ('RangeTableSample' in item) {
      const { relation, ...others } = item.RangeTableSample;
      const table = this.readFrom(relation!);
      if (table) table.isSampled = true;
      this.read(others);
      return table;
    }

    const { alias } = Object.values(item)[0] as RangeFunction;
    const called =
      'RangeFunction' in item ? this.notes.addPastTable(item.RangeFunction, this.query) : undefined;
    if (called) return called;
    this.query.aliases.push(alias?.aliasname ?? '');
    const subquery = 'RangeSubselect' in item ? item.RangeSubselect.subquery : undefined;
    if (isOutermost && subquery && 'SelectStmt' in subquery && !alias?.colnames) {
      // TypeORM pages like this, and such a statement should still use the indexes on enum columns.
      for (const column of this.readSelect(subquery.SelectStmt, 'compared').outputs) {
        if (column) this.notes.passedOn.push([alias?.aliasname, column]);
      }
    } else {
      this.read(item);
    }
    return undefined;
  }

  private readJoin({
    larg,
    rarg,
    quals,
    jointype,
    usingClause,
    isNatural,
    alias,
  }: JoinExpr): TableUse | undefined {
    this.descend();
    const left = this.readFrom(larg!);
    const right = this.readFrom(rarg!);
    const first = jointype === 'JOIN_INNER' || jointype === 'JOIN_LEFT' ? left : undefined;
    if (right) right.follows = first;
    for (const name of textsOf(usingClause))
      this.statement.columns.push({
        ...impliedColumn(name, this.query),
        matchedWith: 'column',
        isEquated: true,
      });
    // Under an alias of the join, its columns go by a name that no table has.
    if (isNatural || alias) this.statement.columns.push(impliedColumn(null, this.query));
    this.read(quals);
    this.depth--;
    return first;
  }

  private readOutputs(targets: Node[] | undefined, use: Use): (ColumnUse | undefined)[] {
    return (targets ?? []).map((target) => {
      const { val, name } = (target as { ResTarget: ResTarget }).ResTarget;
      const reference = columnOf(val);
      if (!reference) return void this.read(val);
      const column = this.notes.addColumn(reference, use, this.query);
      column.isOutput = true;
      column.isAliased = name !== undefined;
      column.outputName = name ?? column.name ?? undefined;
      return column;
    });
  }

  private readGroupKey(item: Node): void {
    if ('RowExpr' in item && item.RowExpr.row_format === 'COERCE_IMPLICIT_CAST') {
      for (const part of item.RowExpr.args!) this.readGroupKey(part);
    } else if ('A_Const' in item) {
      this.query.groupKeys.push({
        start: this.notes.positionOf(item.A_Const.location!),
        place: item.A_Const.ival?.ival,
      });
    } else {
      const column = this.readCompared(item);
      if (column) this.query.groupKeys.push({ start: column.start, column });
    }
  }

  private readOperator({ kind, name, lexpr, rexpr }: A_Expr): void {
    if (kind === 'AEXPR_IN') this.notes.addList(rexpr!);
    const operator = this.notes.addCall(name!);
    const parameters = GENERIC_OPERATORS.includes(operator) ? untypedParameters(rexpr) : undefined;
    const { columns } = this.statement;
    const left = columns.length;
    const column = parameters ? this.readCompared(lexpr) : void this.read(lexpr);
    if (column) this.notes.comparedWith.set(column, parameters!);
    const right = columns.length;
    this.read(rexpr);

    const matchedWith = columnOf(lexpr) && columnOf(rexpr) ? 'column' : 'value';
    if (isColumnOrRow(lexpr)) this.notes.noteOperand(left, right, matchedWith, operator);
    if (isColumnOrRow(rexpr)) this.notes.noteOperand(right, columns.length, matchedWith, operator);
  }

  private readSubquery({ operName, testexpr, subselect }: SubLink): void {
    const operator = operName ? this.notes.addCall(operName) : '=';
    const left = this.statement.columns.length;
    this.read(testexpr);
    if (isColumnOrRow(testexpr))
      this.notes.noteOperand(left, this.statement.columns.length, 'value', operator);
    this.read(subselect);
  }

  private readCall(call: FuncCall): void {
    this.notes.functionCalls++;
    if (this.notes.addCall(call.funcname!) === 'set_config') {
      const [setting] = call.args ?? [];
      this.notes.configured.push(setting && 'A_Const' in setting ? setting.A_Const.sval?.sval : undefined);
    }
    const { args, ...others } = call;
    for (const argument of args ?? []) {
      const reference = columnOf(argument);
      if (reference) this.notes.addColumn(reference, 'typed', this.query).isArgument = true;
      else this.read(argument);
    }
    this.read(others);
  }

  private readCompared(node: Node | undefined): ColumnUse | undefined {
    const reference = columnOf(node);
    return reference ? this.notes.addColumn(reference, 'compared', this.query) : void this.read(node);
  }

  private descend(): void {
    if (++this.depth > MAX_DEPTH) throw new RangeError('The statement is nested too deeply.');
  }
}
