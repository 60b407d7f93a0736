import type { Node } from 'libpg-query';
import { COMPARISONS, textsOf } from './parse-tree.js';
import type { ColumnUse, Query, Risk, Statement } from './statement.js';

// PostgreSQL may evaluate a condition before the policy that we put beside it. If that fails on a hidden row, as a
// cast or a LIKE can, the query fails where the draft's does not, and the error tells something of the row.

/** Nodes that fail on no value. */
const HARMLESS =
  /^(ColumnRef|ParamRef|BoolExpr|NullTest|BooleanTest|SubLink|List|ResTarget|SortBy|RowExpr|Range\w+|JoinExpr|\w+Stmt)$/;
/** Nodes that can turn a null into a value. */
const REPLACES_NULL = /^(CoalesceExpr|CaseExpr|CaseWhen|MinMaxExpr)$/;

/** The risk for the columns inside a node, given that of the node's place. */
export function riskInside(kind: string, node: Node, outer: Risk | undefined): Risk | undefined {
  if (REPLACES_NULL.test(kind)) return outer && 'also on null';
  const isComparison =
    'A_Expr' in node &&
    (node.A_Expr.kind!.includes('BETWEEN') || COMPARISONS.includes(textsOf(node.A_Expr.name).at(-1)!));
  return outer ?? (isComparison || HARMLESS.test(kind) ? undefined : 'on a value');
}

/** Whether hiding single columns is not enough, so that the policies must be applied before all else. That costs the indexes. */
export function needsBarrier({ columns }: Statement): boolean {
  return columns.some((column) => column.risk === 'also on null' || (column.risk && !belongsToTable(column)));
}

/** False if the column may come from a subquery, a common table, a function or a renamed list. */
function belongsToTable({ qualifiers, query }: ColumnUse): boolean {
  const qualifier = qualifiers.at(-1);
  const isPlainTable = ({ tables }: Query, name: string): boolean =>
    tables.some(({ alias, isRenamed }) => alias === name && !isRenamed);

  for (let scope: Query | undefined = query; scope; scope = scope.parent) {
    if (qualifier !== undefined && scope.aliases.includes(qualifier)) return isPlainTable(scope, qualifier);
    if (qualifier === undefined && !scope.aliases.every((name) => isPlainTable(scope, name))) return false;
  }
  return qualifier === undefined;
}
