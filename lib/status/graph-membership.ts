import { HEAD } from '../database/sql-constants.js';
import { type ComparedNode, type GraphComparison, nodeId } from '../ownership/graph-comparison.js';

/** Each node's nearest owner that is a record, by the later graph where it is in that. */
export function ownersOf(comparison: GraphComparison): Map<ComparedNode, ComparedNode | null> {
  const owners = new Map<ComparedNode, ComparedNode | null>(comparison.root && [[comparison.root, null]]);
  for (const side of ['after', 'before'] as const) {
    for (const [node, above] of owners) {
      for (const edge of comparison.edges(node, side))
        if (!owners.has(edge.node)) owners.set(edge.node, node.isLink ? above : node);
    }
  }
  return owners;
}

/** The tick from which each record has been in the graph, if it came in by a new link. Earlier activity is left out. */
export function joinedAt(comparison: GraphComparison): Map<string, bigint> {
  const since = new Map<ComparedNode, bigint>(comparison.root && [[comparison.root, 0n]]);
  const waiting = [...since.keys()];
  for (const node of waiting) {
    const above = since.get(node)!;
    const linked = node.isLink && !node.before.exists ? BigInt(node.after.tick!) : 0n;
    for (const { node: owned } of comparison.edges(node, 'after')) {
      const tick = owned.before.inGraph ? 0n : linked > above ? linked : above;
      if (since.has(owned) && since.get(owned)! <= tick) continue;
      since.set(owned, tick);
      waiting.push(owned);
    }
  }
  return byId(since);
}

/** The tick by which each record had left the graph. Later edits to it are another owner's affair. */
export function leftAt(comparison: GraphComparison): Map<string, bigint> {
  const until = new Map<ComparedNode, bigint>();
  for (const node of comparison.nodes.values()) {
    if (node.after.inGraph || node === comparison.root) until.set(node, BigInt(HEAD));
  }
  const waiting = [...until.keys()];
  for (const owner of waiting) {
    for (const { node, heldByOwned } of comparison.edges(owner, 'before')) {
      // The edge broke no later than the last revision of the row that holds its foreign key.
      const holder = heldByOwned ? node : owner;
      const tick = owner.after.inGraph ? BigInt(holder.after.tick ?? HEAD) : until.get(owner)!;
      if (until.has(node) && until.get(node)! >= tick) continue;
      until.set(node, tick);
      waiting.push(node);
    }
  }
  return byId(until);
}

function byId(ticks: Map<ComparedNode, bigint>): Map<string, bigint> {
  return new Map([...ticks].map(([{ subject }, tick]) => [nodeId(subject.table, subject.key), tick]));
}
