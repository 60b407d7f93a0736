import type { CallArguments } from '../stages/point-sources.js';

/** A part of a statement's text, in characters. */
export interface Span {
  start: number;
  end: number;
}

export interface Name {
  schema?: string;
  name: string;
}

/** What a statement does with a column, least demanding first: hands it out, sorts or filters by it, or anything else. */
export const USES = ['returned', 'compared', 'typed'] as const;
export type Use = (typeof USES)[number];

/** When an expression that may run before a policy could fail. */
export type Risk = 'on a value' | 'also on null';

export interface ColumnUse {
  /** Null for `*`. */
  name: string | null;
  /** What stands before the name: nothing, a table, or a schema and a table. */
  qualifiers: string[];
  /** -1 where the text does not spell it out, as for a NATURAL JOIN. */
  start: number;
  use: Use;
  query: Query;
  /** It is a whole entry of a select list or of RETURNING. */
  isOutput: boolean;
  /** Its name in the result. */
  outputName?: string;
  /** That name is given with AS. */
  isAliased?: boolean;
  /** It is a whole argument of a function. */
  isArgument?: boolean;
  /** It is one side of an operator, or of IN, with this on the other. */
  matchedWith?: 'value' | 'column';
  /** That operator is `=` or IN. */
  isEquated?: boolean;
  risk?: Risk;
}

/** A use that the text does not spell out. */
export function impliedColumn(name: string | null, query: Query, qualifiers: string[] = []): ColumnUse {
  return { name, qualifiers, start: -1, use: 'typed', query, isOutput: false };
}

/** One SELECT, INSERT, UPDATE, DELETE or MERGE, with its own FROM clause. */
export interface Query {
  parent: Query | undefined;
  /** The names of all that it reads from. */
  aliases: string[];
  tables: TableUse[];
  /** Its columns and those of its subqueries are this range of `Statement.columns`. */
  firstColumn: number;
  endColumn: number;
  /** The select list. An entry that is no plain column is undefined. */
  outputs: (ColumnUse | undefined)[];
  /** The plain entries of GROUP BY: columns, and places in the select list from 1. */
  groupKeys: { start: number; column?: ColumnUse; place?: number }[];
  hasLimit?: boolean;
  /** It, or a query around it, has FOR UPDATE or its like. */
  isLocking: boolean;
  /** What its own such clause locks. */
  lockedAliases: string[] | 'all';
}

export function newQuery(parent: Query | undefined, firstColumn: number): Query {
  return {
    parent,
    aliases: [],
    tables: [],
    firstColumn,
    endColumn: firstColumn,
    outputs: [],
    groupKeys: [],
    isLocking: parent?.isLocking ?? false,
    lockedAliases: [],
  };
}

/** A table or a view that is read. The span includes ONLY, and the keyword of `TABLE name`. */
export interface TableUse extends Name, Span {
  /** The name as it is written. */
  spelling: string;
  alias: string;
  hasAlias: boolean;
  query: Query;
  /** The table that this one is joined to, and without whose rows it is not read. */
  follows?: TableUse;
  /** It is written as a call, with these arguments, as `tableName` gives a table in the past. */
  callArguments?: CallArguments;
  isOnly?: boolean;
  isTableCommand?: boolean;
  isSampled?: boolean;
  /** An alias names its columns by position. */
  isRenamed?: boolean;
  /** Why nothing else can stand in its place, and the way out. */
  obstacle?: string;
}

export const COMMANDS = ['INSERT', 'UPDATE', 'DELETE', 'TRUNCATE'] as const;
export type Command = (typeof COMMANDS)[number];

/** A table or a view that is written. */
export interface Write extends Name {
  start: number;
  alias: string;
  /** What it may do to a row. */
  commands: readonly Command[];
  /** Whether a column may get its default. */
  usesDefaults: boolean;
  isReturning?: boolean;
  /** For an UPDATE. */
  update?: { query: Query; assigned: string[]; hasFrom: boolean; isUnusual: boolean };
}

/** What routing needs to know of a statement. It depends on the text alone. */
export interface Statement {
  /** No other statement has it. What is remembered under it keeps neither the statement nor its text alive. */
  id: number;
  sql: string;
  /** The last SELECT whose rows go to the application. */
  result?: Query;
  tables: TableUse[];
  writes: Write[];
  columns: ColumnUse[];
  /** Functions, procedures and operators. Also the types of casts, which may have functions and checks. */
  calls: Name[];
  /** The code of DO blocks. */
  blocks: { language: string; body: string }[];
  /** Where the first literal of each IN list stands. */
  listStarts: number[];
  /** The highest number of a parameter. */
  parameterCount: number;
  isSeveral: boolean;
  /** It is one command, of a kind that can be sent with parameters. */
  takesParameters: boolean;
  /** Why it cannot be told what the statement reads, and the way out. */
  obstacle?: string;
}
