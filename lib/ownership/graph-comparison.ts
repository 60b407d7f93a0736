import type { RecordKey, StoredSubject } from '../content/content-model.js';
import type { LocaleOption } from '../content/locale-option.js';
import type { Database, ManagerOption } from '../database/database.js';
import type { Pin } from '../database/scope.js';

/** To an owned record or link: its table and key, whether it holds the foreign key, and the owner's property. */
export type StoredEdge = [table: number, key: string, heldByOwned: boolean, property: string];

export interface Side {
  /** The record's last revision at the point, which may be its deletion. */
  tick: string | null;
  exists: boolean;
  inGraph: boolean;
  edges: StoredEdge[];
  /** The owners that the record's own foreign keys name. Given only where the record differs. */
  holders: StoredSubject[] | null;
}

export interface ComparedNode {
  subject: StoredSubject & { table: number };
  isLink: boolean;
  isOfOtherLocale: boolean;
  /** The columns that differ, where the record exists at both points. */
  columns: string[];
  /** For a link that differs, the two records that it joins. */
  ends: [StoredSubject, StoredSubject] | null;
  before: Side;
  after: Side;
}

export interface Edge {
  owner: ComparedNode;
  node: ComparedNode;
  heldByOwned: boolean;
  property: string;
}

export const nodeId = (table: number | null, key: string): string => `${table} ${key}`;

const byKey = new Intl.Collator('en', { numeric: true });

/** Orders edges by table, then by key as people would. */
export function inOrder(edges: StoredEdge[]): StoredEdge[] {
  return edges.sort((a, b) => a[0] - b[0] || byKey.compare(a[1], b[1]));
}

/** A record's owned graph at two points, read in one statement. */
export class GraphComparison {
  /** The records and links that are in the graph at either point. */
  readonly nodes: Map<string, ComparedNode>;

  private constructor(
    /** Undefined if the record exists at neither point. */
    readonly root: ComparedNode | undefined,
    /** Those, and what the records that joined the graph owned before. */
    readonly all: Map<string, ComparedNode>,
  ) {
    this.nodes = new Map([...all].filter(([, node]) => node.before.inGraph || node.after.inGraph));
  }

  static async read(
    database: Database,
    { table, key }: RecordKey,
    [from, to]: [Pin, Pin],
    options: ManagerOption & LocaleOption,
  ): Promise<GraphComparison> {
    const rows = await database.query<{ node: ComparedNode }>(
      'SELECT snapshots.compare_graphs($1, $2, $3, $4, $5, $6, $7, $8) AS node',
      [table.id, key, from.live, from.cut, to.live, to.cut, database.walkLimits, options.locale ?? null],
      options,
    );
    const nodes = new Map(rows.map(({ node }) => [nodeId(node.subject.table, node.subject.key), node]));
    for (const { before, after } of nodes.values()) [before.edges, after.edges].forEach(inOrder);
    if (options.locale !== undefined) leaveOutOtherLocales(nodes, nodeId(table.id, key));
    return new GraphComparison(nodes.get(nodeId(table.id, key)), nodes);
  }

  /** The record or link that an edge leads to. */
  node(id: string): ComparedNode {
    return this.all.get(id)!;
  }

  edges(owner: ComparedNode, side: 'before' | 'after'): Edge[] {
    return owner[side].edges.map(([table, key, heldByOwned, property]) => ({
      owner,
      node: this.node(nodeId(table, key)),
      heldByOwned,
      property,
    }));
  }
}

/** Removes the records of other locales, and takes what only they lead to out of the graph. */
function leaveOutOtherLocales(nodes: Map<string, ComparedNode>, rootId: string): void {
  for (const [id, node] of nodes) if (node.isOfOtherLocale) nodes.delete(id);
  for (const side of ['before', 'after'] as const) {
    const reached = new Set(nodes.has(rootId) ? [rootId] : []);
    for (const node of nodes.values())
      node[side].edges = node[side].edges.filter(([table, key]) => nodes.has(nodeId(table, key)));
    // A set's iterator also visits the entries that are added while it runs.
    for (const id of reached)
      for (const [table, key] of nodes.get(id)![side].edges) reached.add(nodeId(table, key));
    for (const [id, node] of nodes) node[side].inGraph &&= reached.has(id);
  }
}

export function differs(node: ComparedNode): boolean {
  return node.before.exists !== node.after.exists || node.columns.length > 0;
}

/** Whether the record has come under an owner that it did not have, by a foreign key of its own. */
export function hasMoved({ before, after }: ComparedNode): boolean {
  const had = new Set(before.holders?.map(({ table, key }) => nodeId(table, key)));
  return after.holders?.some(({ table, key }) => !had.has(nodeId(table, key))) ?? false;
}

/** The far end of a changed link, seen from one of its owners. Undefined for one that has not changed. */
export function targetOf({ owner, node }: Edge): StoredSubject | undefined {
  if (!node.ends) return undefined;
  const [near, far] = node.ends;
  return near.table === owner.subject.table && near.key === owner.subject.key ? far : near;
}
