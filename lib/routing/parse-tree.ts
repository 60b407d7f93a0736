import type { ColumnRef, InsertStmt, LockingClause, Node, RangeVar } from 'libpg-query';
import type { Command, Name } from './statement.js';

export const COMPARISONS = ['=', '<>', '<', '>', '<=', '>='];

export function textsOf(nodes: Node[] | undefined): string[] {
  const texts: string[] = [];
  for (const node of nodes ?? []) if ('String' in node) texts.push(node.String.sval!);
  return texts;
}

export function nameOf(parts: Node[]): Name {
  const texts = textsOf(parts);
  return { schema: texts.at(-2), name: texts.at(-1)! };
}

export function columnOf(node: Node | undefined): ColumnRef | undefined {
  return node && 'ColumnRef' in node ? node.ColumnRef : undefined;
}

export function isColumnOrRow(node: Node | undefined): boolean {
  return node !== undefined && ('ColumnRef' in node || 'RowExpr' in node);
}

/** What an INSERT, an UPDATE, a DELETE or a MERGE may do to a row. `kind` is the name of its node. */
export function commandsOf(kind: string, { onConflictClause }: InsertStmt): Command[] {
  if (kind === 'UpdateStmt') return ['UPDATE'];
  if (kind === 'DeleteStmt') return ['DELETE'];
  if (kind === 'MergeStmt') return ['INSERT', 'UPDATE', 'DELETE'];
  return onConflictClause?.action === 'ONCONFLICT_UPDATE' ? ['INSERT', 'UPDATE'] : ['INSERT'];
}

/** The names after OF in the clauses FOR UPDATE and their like. A clause with none locks all. */
export function lockedAliasesOf(clauses: Node[]): string[] | 'all' {
  const lists = clauses.map(
    (clause) => (clause as { LockingClause: LockingClause }).LockingClause.lockedRels,
  );
  if (lists.includes(undefined)) return 'all';
  return lists.flatMap((list) => list!.map((name) => (name as { RangeVar: RangeVar }).RangeVar.relname!));
}

/**
 * For a literal, a parameter or a list of them, which take the type of what they are compared with: the numbers of
 * the parameters. Undefined for anything else.
 */
export function untypedParameters(node: Node | undefined): number[] | undefined {
  if (!node) return undefined;
  const numbers: number[] = [];
  for (const item of 'List' in node ? node.List.items! : [node]) {
    if ('ParamRef' in item) numbers.push(item.ParamRef.number!);
    else if (!('A_Const' in item)) return undefined;
  }
  return numbers;
}
