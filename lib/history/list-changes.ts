import type { ComparedNode } from '../ownership/graph-comparison.js';
import type { ComparedList } from '../ownership/list-sorter.js';
import { fewestMoves } from './fewest-moves.js';

/** A record's move within the list of one owner. Places count from 1. */
export interface Reordering {
  owner: ComparedNode;
  position: { from: number; to: number };
  /** The records whose new positions have moved it: itself, or else the others in its list. */
  causes: ComparedNode[];
}

/** What happened in the ordered lists of a graph, told as the fewest moves in place of changed order columns. */
export class ListChanges {
  private readonly reorderings = new Map<ComparedNode, Reordering>();
  private readonly orderColumns = new Map<ComparedNode, Set<string>>();

  constructor(lists: readonly ComparedList[]) {
    for (const list of lists) this.read(list);
  }

  reorderingOf(node: ComparedNode): Reordering | undefined {
    return this.reorderings.get(node);
  }

  /** Whether a column of a record only says where in a list the record is. */
  isOrderColumn(node: ComparedNode, column: string): boolean {
    return this.orderColumns.get(node)?.has(column) ?? false;
  }

  /** Whether a record moved within its list, and has no field to show. */
  isOnlyReordered(node: ComparedNode): boolean {
    return this.reorderings.has(node) && node.columns.every((column) => this.isOrderColumn(node, column));
  }

  /** Whether the order column of any record differs. */
  get hidesChanges(): boolean {
    const nodes = [...this.orderColumns.keys()];
    return nodes.some((node) => node.columns.some((column) => this.isOrderColumn(node, column)));
  }

  private read({ owner, order, before, after }: ComparedList): void {
    const columnOf = (node: ComparedNode): string => order.columns.get(node.subject.table)!;
    const oldIndexes = new Map(before.map((node, index) => [node, index]));
    const pairs = after.flatMap((node, to) => {
      const from = oldIndexes.get(node);
      return from === undefined ? [] : { node, from, to };
    });

    const told = new Set([...before, ...after]);
    for (const { node, from, to } of fewestMoves(
      pairs,
      ({ node }) => !node.columns.includes(columnOf(node)),
    )) {
      // A record has one `position`. Its move in a second list is told by that list's column.
      if (this.reorderings.has(node)) told.delete(node);
      else {
        const causes = node.columns.includes(columnOf(node)) ? [node] : after;
        this.reorderings.set(node, { owner, position: { from: from + 1, to: to + 1 }, causes });
      }
    }
    for (const node of told) {
      if (!this.orderColumns.has(node)) this.orderColumns.set(node, new Set());
      this.orderColumns.get(node)!.add(columnOf(node));
    }
  }
}
