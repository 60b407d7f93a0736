import type { ColumnRef, Node, RangeFunction, RangeVar } from 'libpg-query';
import { nameOf, textsOf } from './parse-tree.js';
import { characterPositions } from './sql-text.js';
import type { ColumnUse, Command, Query, Risk, Statement, TableUse, Use, Write } from './statement.js';
import { TableSpans } from './table-spans.js';

/** Fills in a statement's tables, columns and calls, as its parse tree is walked. */
export class StatementNotes {
  functionCalls = 0;
  /** That of the expression which is being read. */
  risk: Risk | undefined;

  readonly positionOf: (byte: number) => number;
  private readonly spans: TableSpans;
  private readonly called = new Set<string>();
  /** The settings that `set_config` is called for. One that is computed is undefined. */
  readonly configured: (string | undefined)[] = [];
  private readonly parameterCounts = new Map<number, number>();
  /** The numbers of the parameters that a column is compared with. */
  readonly comparedWith = new Map<ColumnUse, number[]>();
  /** The plain outputs of the subqueries in the outermost FROM, by the subquery's alias. */
  readonly passedOn: [alias: string | undefined, column: ColumnUse][] = [];

  constructor(readonly statement: Statement) {
    this.positionOf = characterPositions(statement.sql);
    this.spans = new TableSpans(statement.sql);
  }

  addWrite(relation: RangeVar, commands: Command[]): Write {
    const name = relation.relname!;
    const write = {
      schema: relation.schemaname,
      name,
      start: this.positionOf(relation.location!),
      alias: relation.alias?.aliasname ?? name,
      commands,
      usesDefaults: commands.includes('INSERT'),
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

  addTable(range: RangeVar, query: Query): TableUse {
    const { schemaname: schema, relname: name = '' } = range;
    const isOnly = !range.inh;
    const start = this.positionOf(range.location!);
    return this.noteTable({ schema, name, isOnly, ...this.spans.ofTable(start, isOnly) }, range.alias, query);
  }

  /** Undefined for any call but one that `tableName` gave. */
  addPastTable({ functions, ordinality, alias }: RangeFunction, query: Query): TableUse | undefined {
    const [{ List }] = functions as { List: { items: Node[] } }[];
    const [call] = List.items;
    if (ordinality || functions!.length > 1 || !('FuncCall' in call)) return undefined;
    const span = this.spans.ofPastTable(this.positionOf(call.FuncCall.location!));
    if (!span) return undefined;
    const name = nameOf(call.FuncCall.funcname!);
    this.addCall(call.FuncCall.funcname!);
    query.aliases.push(alias?.aliasname ?? name.name);
    return this.noteTable({ ...name, ...span }, alias, query);
  }

  private noteTable(
    found: Omit<TableUse, 'alias' | 'hasAlias' | 'query'>,
    alias: RangeVar['alias'],
    query: Query,
  ): TableUse {
    const table = Object.assign(found, {
      alias: alias?.aliasname ?? found.name,
      hasAlias: alias !== undefined,
      isRenamed: alias?.colnames !== undefined,
      query,
    });
    query.tables.push(table);
    this.statement.tables.push(table);
    return table;
  }

  addColumn({ fields, location }: ColumnRef, use: Use, query: Query): ColumnUse {
    const qualifiers = textsOf(fields);
    const name = 'A_Star' in fields!.at(-1)! ? null : qualifiers.pop()!;
    const column = {
      name,
      qualifiers,
      start: this.positionOf(location!),
      use,
      query,
      isOutput: false,
      risk: this.risk,
    };
    this.statement.columns.push(column);
    return column;
  }

  /** Returns the name without its schema. */
  addCall(parts: Node[]): string {
    const call = nameOf(parts);
    const key = `${call.schema}.${call.name}`;
    if (!this.called.has(key)) this.statement.calls.push(call);
    this.called.add(key);
    return call.name;
  }

  /** `(cart).total` may be the call `total(cart)`. */
  addFields(indirection: Node[]): void {
    for (const part of indirection) if ('String' in part) this.addCall([part]);
  }

  /** Notes what the columns of one operand, a range of `Statement.columns`, are matched with. */
  noteOperand(
    firstColumn: number,
    endColumn: number,
    matchedWith: 'value' | 'column',
    operator: string,
  ): void {
    for (const column of this.statement.columns.slice(firstColumn, endColumn)) {
      column.matchedWith ??= matchedWith;
      column.isEquated ??= operator === '=';
    }
  }

  addList(list: Node): void {
    const [first] = 'List' in list ? list.List.items! : [];
    if (first && 'A_Const' in first) this.statement.listStarts.push(this.positionOf(first.A_Const.location!));
  }

  countParameter(number: number): void {
    this.statement.parameterCount = Math.max(this.statement.parameterCount, number);
    this.parameterCounts.set(number, (this.parameterCounts.get(number) ?? 0) + 1);
  }
}
