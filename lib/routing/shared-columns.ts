import type { ContentTable } from '../content/content-model.js';
import { usesOf } from './column-uses.js';
import type { Relation } from './descriptions.js';
import { isLocked } from './locked-source.js';
import type { Lookup } from './lookup.js';
import { unquoted } from './routine-body.js';
import { tokensOf } from './sql-text.js';
import type { ColumnUse, Query, Statement, TableUse, Write } from './statement.js';

const RETURNS_ROW = /\bRETURN\s+coalesce\s*\(\s*(NEW|OLD)\s*,\s*(NEW|OLD)\s*\)/gi;

/** A record's key and its unstaged columns are the same in the draft and on live. A trigger may use those. */
export class SharedColumns {
  private readonly shared: string[];

  constructor(
    private readonly table: ContentTable,
    private readonly relation: Relation,
    private readonly lookup: Lookup,
    /** The search_path of the code. */
    private readonly path: string | null | undefined,
  ) {
    this.shared = [...table.keyColumns, ...table.unstaged];
  }

  /** Whether a query reads unstaged columns by the key, or only locks a row. The draft has other rows than live. */
  sufficeForRead(statement: Statement, use: TableUse): boolean {
    const names = this.namesUsed(statement, use.alias, use.query);
    const equated = usesOf(statement, use, this.relation.columns).named.filter(
      (column) => column.isEquated && !this.isOfSubquery(column, use.query),
    );
    return (
      !use.isRenamed &&
      names.every((name) => this.shared.includes(name)) &&
      (isLocked(use) || names.some((name) => this.table.unstaged.includes(name))) &&
      this.table.keyColumns.every((key) => equated.some(({ name }) => name === key))
    );
  }

  /** Whether no value of the draft decides what a write does. The capture trigger refuses a change to other columns. */
  sufficeForWrite(statement: Statement, { alias, update, commands, isReturning }: Write): boolean {
    if (!update) return !isReturning && !commands.includes('UPDATE');
    if (!isReturning && !update.assigned.some((name) => this.table.unstaged.includes(name))) return true;

    const allowed = isReturning ? this.shared : [...this.shared, ...this.table.ignored];
    return this.namesUsed(statement, alias, update.query).every((name) => allowed.includes(name));
  }

  /** Whether the code of one of the table's own triggers takes no other column from NEW or OLD. */
  sufficeForRow(code: string): boolean {
    const tokens = tokensOf(code.replace(RETURNS_ROW, ''));
    // THEN and ELSE begin a command, unless they are part of an expression.
    const beforeCommand = tokens.some(({ word }) => word === 'CASE')
      ? /^(;|BEGIN)$/i
      : /^(;|BEGIN|THEN|ELSE)$/i;
    return tokens.every(({ text }, place) => {
      if (!['new', 'old'].includes(unquoted(text))) return true;
      const [before, dot, column, after] = [-1, 1, 2, 3].map((step) => tokens[place + step]?.text ?? '');
      if (dot !== '.') return before.toUpperCase() === 'RETURN';
      const isAssigned = after === ':=' || (after === '=' && beforeCommand.test(before));
      return isAssigned || this.shared.includes(unquoted(column));
    });
  }

  /** The whole row counts as a column named "*". */
  private namesUsed(statement: Statement, alias: string, query: Query): string[] {
    const { named, whole } = usesOf(statement, { alias, query }, this.relation.columns);
    const own = named.filter((column) => !this.isOfSubquery(column, query));
    return [...own.map(({ name }) => name!), ...whole.map(() => '*')];
  }

  /** A name with no table before it belongs to the innermost query that has such a column. */
  private isOfSubquery({ name, qualifiers, query }: ColumnUse, outer: Query): boolean {
    if (qualifiers.length > 0) return false;
    for (let inner = query; inner !== outer; inner = inner.parent!) {
      const relations = inner.tables.map((use) => this.lookup.relation({ ...use, path: this.path }));
      if (relations.some((relation) => relation?.columns.some((column) => column.name === name))) return true;
    }
    return false;
  }
}
