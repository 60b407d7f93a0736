import {
  type ComparedNode,
  differs,
  type Edge,
  type GraphComparison,
  hasMoved,
} from '../ownership/graph-comparison.js';

/** A record or link that differs, and the edge by which it hangs in the graph. The root has no edge. */
export interface PendingChange {
  node: ComparedNode;
  edge: Edge | undefined;
}

/** Of a comparison from live to the draft: what publishing the root would change, owners first. */
export function pendingChanges(comparison: GraphComparison): PendingChange[] {
  const { root } = comparison;
  if (!root) return [];
  const reached = new Map<ComparedNode, Edge | undefined>([[root, undefined]]);
  // A map's iterator also visits the entries that are added while it runs.
  for (const [node] of reached) {
    for (const edge of comparison.edges(node, 'after'))
      if (!reached.has(edge.node)) reached.set(edge.node, edge);
  }
  const cut = new Set<ComparedNode>();
  for (const [node] of reached) {
    for (const edge of comparison.edges(node, 'before')) {
      if (reached.has(edge.node) || hasMoved(edge.node)) continue;
      if (edge.heldByOwned && node.after.inGraph) cut.add(edge.node);
      // Below what left the graph, only deletions are of interest.
      if (cut.has(edge.node) || !edge.node.after.exists) reached.set(edge.node, edge);
    }
  }
  return [...reached]
    .filter(([node, edge]) => differs(node) && !(node.isLink && !edge?.owner.after.inGraph))
    .map(([node, edge]) => ({ node, edge }));
}
