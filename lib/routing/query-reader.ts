import type {
  A_Expr,
  ColumnRef,
  CommonTableExpr,
  FuncCall,
  InsertStmt,
  JoinExpr,
  Node,
  RangeFunction,
  RangeVar,
  ResTarget,
  SelectStmt,
  UpdateStmt,
  WithClause,
} from 'libpg-query';
import { columnOf, isConstant, nameOf, textsOf, untypedParameters } from './parse-tree.js';
import { characterPositions } from './sql-text.js';
import type { ColumnUse, Query, Statement, TableUse, Use, Write } from './statement.js';
import { TableSpans } from './table-spans.js';

/** Operators that work on any enum, or on any array. */
const COMPARISONS = ['=', '<>', '<', '>', '<=', '>=', '&&', '@>', '<@'];

/** The clauses of INSERT, UPDATE, DELETE and MERGE together. */
type Change = InsertStmt & UpdateStmt & { usingClause?: Node[]; sourceRelation?: Node };

/** Walks the queries of a parse tree, and notes in the statement what they read, write and call. */
export class QueryReader {
  functionCalls = 0;

  private readonly positionOf: (byte: number) => number;
  private readonly spans: TableSpans;
  private readonly called = new Set<string>();
  private readonly configured: (string | undefined)[] = [];
  private readonly parameterCounts = new Map<number, number>();
  private readonly comparedWith = new Map<ColumnUse, number[]>();
  /** The plain outputs of the subqueries in the outermost FROM, by the subquery's alias. */
  private readonly passedOn: [alias: string | undefined, column: ColumnUse][] = [];

  private query: Query = newQuery(undefined, 0);
  private commonTables: string[] = [];
  private isInCondition = false;
  private depth = 0;

  constructor(
    private readonly statement: Statement,
    private readonly maxDepth: number,
  ) {
    this.positionOf = characterPositions(statement.sql);
    this.spans = new TableSpans(statement.sql);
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

  addWrite(relation: RangeVar): Write {
    const start = this.positionOf(relation.location!);
    const name = relation.relname!;
    const spelling = this.spans.spellingAt(start);
    const write = {
      schema: relation.schemaname,
      name,
      spelling,
      start,
      alias: relation.alias?.aliasname ?? name,
    };
    this.statement.writes.push(write);
    return write;
  }

  /** Whether a call of `set_config` so far may have changed one of these settings. */
  setsConfig(settings: string[]): boolean {
    return this.configured.some((name) => name === undefined || settings.includes(name.toLowerCase()));
  }

  /** Settles the uses that depend on the rest of the statement. */
  finish(): void {
    // A parameter has one type, which its other use may need to be the application's.
    for (const [column, parameters] of this.comparedWith) {
      if (parameters.some((number) => this.parameterCounts.get(number)! > 1)) column.use = 'typed';
    }
    if (this.passedOn.length === 0) return;
    const typed = new Set(
      this.statement.columns.flatMap(({ use, name }) => (use === 'typed' || name === null ? [name] : [])),
    );
    const named = new Set(this.statement.columns.map(({ name }) => name));
    for (const [alias, column] of this.passedOn) {
      if (typed.has(null) || typed.has(column.outputName!) || named.has(alias!)) column.use = 'typed';
    }
  }

  /** Returns false for a node that says nothing by itself, and whose fields are still to be read. */
  private readNode(node: Node): boolean {
    const [kind] = Object.keys(node);
    // The name of a node begins with a capital, and that of a field does not.
    if (kind === undefined || kind[0] > 'Z') return false;
    if (kind === 'A_Const' || kind === 'String') return true;

    this.descend();
    if ('ColumnRef' in node) this.addColumn(node.ColumnRef, 'typed');
    else if ('ParamRef' in node) this.countParameter(node.ParamRef.number!);
    else if ('A_Expr' in node) this.readOperator(node.A_Expr);
    else if ('FuncCall' in node) this.readCall(node.FuncCall);
    else if ('NullTest' in node) this.readCompared(node.NullTest.arg);
    else if ('SortBy' in node) this.readCompared(node.SortBy.node);
    else if ('SelectStmt' in node) this.readSelect(node.SelectStmt, 'typed');
    else if ('UpdateStmt' in node) this.readChange(node.UpdateStmt, true);
    else if (/^(Insert|Delete|Merge)Stmt$/.test(kind))
      this.readChange(Object.values(node)[0] as Change, false);
    // In SET (a, b) = ..., each column repeats the whole source.
    else if ('MultiAssignRef' in node)
      this.read(node.MultiAssignRef.colno === 1 && node.MultiAssignRef.source);
    else {
      if ('TypeCast' in node && !isConstant(node.TypeCast.arg!)) this.noteFallible();
      if ('SubLink' in node && node.SubLink.operName) this.addCall(node.SubLink.operName);
      this.read(Object.values(node)[0]);
    }
    this.depth--;
    return true;
  }

  private readSelect(select: SelectStmt, outputUse: Use, isOutermost = false): Query {
    const { withClause, fromClause, targetList, groupClause, distinctClause, ...rest } = select;
    const { larg, rarg, whereClause, havingClause, lockingClause, intoClause, ...others } = rest;
    return this.inQuery(withClause, (query) => {
      query.isLocking ||= lockingClause !== undefined;
      for (const branch of [larg, rarg]) if (branch) this.read({ SelectStmt: branch });
      for (const item of fromClause ?? []) this.readFrom(item, isOutermost);
      query.outputs = this.readOutputs(targetList, outputUse);
      this.readCondition([whereClause, havingClause]);
      for (const item of groupClause ?? []) this.readGroupKey(item);
      for (const item of distinctClause ?? []) this.readCompared(item);
      this.read(others);
    });
  }

  private readChange(change: Change, isUpdate: boolean): void {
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
      const write = this.addWrite(relation!);
      query.aliases.push(write.alias);
      for (const item of fromClause ?? usingClause ?? (sourceRelation ? [sourceRelation] : []))
        this.readFrom(item);
      this.read(others);
      this.readCondition(whereClause);
      query.outputs = this.readOutputs(returningClause?.exprs, 'typed');
      if (!isUpdate) return;
      write.update = {
        query,
        assigned: change.targetList!.map((target) => (target as { ResTarget: ResTarget }).ResTarget.name!),
        hasFrom: fromClause !== undefined,
        isUnusual:
          returningClause?.options !== undefined ||
          (whereClause !== undefined && 'CurrentOfExpr' in whereClause),
      };
    });
  }

  /** A common table hides a real one of its name from those after it or, under RECURSIVE, from all. */
  private inQuery(withClause: WithClause | undefined, readClauses: (query: Query) => void): Query {
    const [outer, outerTables] = [this.query, this.commonTables];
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
    [this.query, this.commonTables] = [outer, outerTables];
    return query;
  }

  /** Returns the table without whose rows this item has none, if there is one. */
  private readFrom(item: Node, isOutermost = false): TableUse | undefined {
    if ('RangeVar' in item) return this.addTable(item.RangeVar);
    if ('JoinExpr' in item) return this.readJoin(item.JoinExpr);
    if ('RangeTableSample' in item) {
      const { relation, ...others } = item.RangeTableSample;
      const table = this.readFrom(relation!);
      if (table) table.isSampled = true;
      this.read(others);
      return table;
    }

    const { alias } = Object.values(item)[0] as RangeFunction;
    const called = 'RangeFunction' in item ? this.addPastTable(item.RangeFunction) : undefined;
    if (called) return called;
    this.query.aliases.push(alias?.aliasname ?? '');
    const subquery = 'RangeSubselect' in item ? item.RangeSubselect.subquery : undefined;
    if (isOutermost && subquery && 'SelectStmt' in subquery && !alias?.colnames) {
      // TypeORM pages like this, and such a statement should still use the indexes on enum columns.
      for (const column of this.readSelect(subquery.SelectStmt, 'compared').outputs) {
        if (column) this.passedOn.push([alias?.aliasname, column]);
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
    for (const name of textsOf(usingClause)) this.addImpliedColumn(name);
    // Under an alias of the join, its columns go by a name that no table has.
    if (isNatural || alias) this.addImpliedColumn(null);
    this.readCondition(quals);
    this.depth--;
    return first;
  }

  private addTable(range: RangeVar): TableUse | undefined {
    const { schemaname: schema, relname: name = '' } = range;
    this.query.aliases.push(range.alias?.aliasname ?? name);
    if (schema === undefined && this.commonTables.includes(name)) return undefined;
    const isOnly = !range.inh;
    const start = this.positionOf(range.location!);
    return this.noteTable({ schema, name, isOnly, ...this.spans.ofTable(start, isOnly) }, range.alias);
  }

  private addPastTable({ functions, ordinality, alias }: RangeFunction): TableUse | undefined {
    const [{ List }] = functions as { List: { items: Node[] } }[];
    const [call] = List.items;
    if (ordinality || functions!.length > 1 || !('FuncCall' in call)) return undefined;
    const span = this.spans.ofPastTable(this.positionOf(call.FuncCall.location!));
    if (!span) return undefined;
    const name = nameOf(call.FuncCall.funcname!);
    this.addCall(call.FuncCall.funcname!);
    this.query.aliases.push(alias?.aliasname ?? name.name);
    return this.noteTable({ ...name, ...span }, alias);
  }

  private noteTable(
    found: Omit<TableUse, 'alias' | 'hasAlias' | 'query'>,
    alias: RangeVar['alias'],
  ): TableUse {
    const table = Object.assign(found, {
      alias: alias?.aliasname ?? found.name,
      hasAlias: alias !== undefined,
      isRenamed: alias?.colnames !== undefined,
      query: this.query,
    });
    this.query.tables.push(table);
    this.statement.tables.push(table);
    return table;
  }

  private readOutputs(targets: Node[] | undefined, use: Use): (ColumnUse | undefined)[] {
    return (targets ?? []).map((target) => {
      const { val, name } = (target as { ResTarget: ResTarget }).ResTarget;
      const reference = columnOf(val);
      if (!reference) return void this.read(val);
      const column = this.addColumn(reference, use);
      column.isOutput = true;
      column.outputName = name ?? column.name ?? undefined;
      return column;
    });
  }

  private readGroupKey(item: Node): void {
    if ('RowExpr' in item && item.RowExpr.row_format === 'COERCE_IMPLICIT_CAST') {
      for (const part of item.RowExpr.args!) this.readGroupKey(part);
    } else if ('A_Const' in item) {
      this.query.groupKeys.push({
        start: this.positionOf(item.A_Const.location!),
        place: item.A_Const.ival?.ival,
      });
    } else {
      const column = this.readCompared(item);
      if (column) this.query.groupKeys.push({ start: column.start, column });
    }
  }

  private readOperator({ name, lexpr, rexpr }: A_Expr): void {
    const operator = this.addCall(name!);
    if (operator === '/' || operator === '%') this.noteFallible();
    const parameters = COMPARISONS.includes(operator) ? untypedParameters(rexpr) : undefined;
    const column = parameters ? this.readCompared(lexpr) : void this.read(lexpr);
    if (column) this.comparedWith.set(column, parameters!);
    this.read(rexpr);
  }

  private readCall(call: FuncCall): void {
    this.functionCalls++;
    if (this.addCall(call.funcname!) === 'set_config') {
      const [setting] = call.args ?? [];
      this.configured.push(setting && 'A_Const' in setting ? setting.A_Const.sval?.sval : undefined);
    }
    if (!(call.args ?? []).every(isConstant)) this.noteFallible();
    this.read(call);
  }

  private readCondition(condition: unknown): void {
    const before = this.isInCondition;
    this.isInCondition = true;
    this.read(condition);
    this.isInCondition = before;
  }

  private readCompared(node: Node | undefined): ColumnUse | undefined {
    const reference = columnOf(node);
    return reference ? this.addColumn(reference, 'compared') : void this.read(node);
  }

  private addColumn({ fields, location }: ColumnRef, use: Use): ColumnUse {
    const qualifiers = textsOf(fields);
    const name = 'A_Star' in fields!.at(-1)! ? null : qualifiers.pop()!;
    const column = {
      name,
      qualifiers,
      start: this.positionOf(location!),
      use,
      query: this.query,
      isOutput: false,
    };
    this.statement.columns.push(column);
    return column;
  }

  private addImpliedColumn(name: string | null): void {
    this.statement.columns.push({
      name,
      qualifiers: [],
      start: -1,
      use: 'typed',
      query: this.query,
      isOutput: false,
    });
  }

  /** Returns the name without its schema. */
  private addCall(parts: Node[]): string {
    const call = nameOf(parts);
    const key = `${call.schema}.${call.name}`;
    if (!this.called.has(key)) this.statement.calls.push(call);
    this.called.add(key);
    return call.name;
  }

  private countParameter(number: number): void {
    this.parameterCounts.set(number, (this.parameterCounts.get(number) ?? 0) + 1);
  }

  private noteFallible(): void {
    this.statement.hasFallibleCondition ||= this.isInCondition;
  }

  private descend(): void {
    if (++this.depth > this.maxDepth) throw new RangeError('The statement is nested too deeply.');
  }
}

function newQuery(parent: Query | undefined, firstColumn: number): Query {
  return {
    parent,
    aliases: [],
    tables: [],
    firstColumn,
    endColumn: firstColumn,
    outputs: [],
    groupKeys: [],
    isLocking: parent?.isLocking ?? false,
  };
}
