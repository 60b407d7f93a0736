import { Injectable } from '@nestjs/common';
import { ContentModel, type ListOrder } from '../content/content-model.js';
import { Database, type ManagerOption } from '../database/database.js';
import { identifier } from '../database/quoting.js';
import type { RevisionKey } from '../revisions/revision-loader.js';
import { type ComparedNode, type GraphComparison, nodeId, type StoredEdge } from './graph-comparison.js';

/** The edges of one record at one point. */
export interface OwnerEdges {
  table: number;
  edges: StoredEdge[];
  /** The revision of an owned record at that point. */
  tickOf(id: string): string;
}

/** One owner's ordered list at two points. It is empty at a point where the owner was not read. */
export interface ComparedList {
  owner: ComparedNode;
  order: ListOrder;
  before: ComparedNode[];
  after: ComparedNode[];
}

/** The edges of an owner that make up one ordered list, and their indexes among all its edges. */
interface List {
  owner: OwnerEdges;
  members: { slot: number; edge: StoredEdge; revision: RevisionKey }[];
}

const revisionId = ({ table, key, tick }: RevisionKey): string => `${tick} ${nodeId(table, key)}`;

/** Sorts owned lists by their order column. PostgreSQL compares the values, as it does for the application. */
@Injectable()
export class ListSorter {
  constructor(
    private readonly database: Database,
    private readonly model: ContentModel,
  ) {}

  /** Sorts the edges of each ordered list in place. Records that tie keep the order that they have. */
  async sort(owners: OwnerEdges[], options: ManagerOption): Promise<void> {
    for (const [order, lists] of this.listsOf(owners)) {
      const revisions = lists.flatMap(({ members }) => members.map(({ revision }) => revision));
      const ranks = await this.ranks(order, revisions, options);
      for (const { owner, members } of lists) {
        const ranked = members.map(({ edge, revision }) => ({
          edge,
          rank: ranks.get(revisionId(revision))!,
        }));
        ranked.sort((one, other) => one.rank - other.rank);
        members.forEach(({ slot }, place) => (owner.edges[slot] = ranked[place].edge));
      }
    }
  }

  /** Sorts the lists of a comparison at both points, and returns them. */
  async sortComparison(comparison: GraphComparison, options: ManagerOption): Promise<ComparedList[]> {
    const owners = [...comparison.nodes.values()].filter(({ subject }) => this.hasOrders(subject.table));
    const edgesAt = (side: 'before' | 'after'): OwnerEdges[] =>
      owners.map((owner) => ({
        table: owner.subject.table,
        edges: owner[side].edges,
        tickOf: (id) => comparison.node(id)[side].tick!,
      }));
    await this.sort([...edgesAt('before'), ...edgesAt('after')], options);
    return owners.flatMap((owner) => this.comparedListsOf(comparison, owner));
  }

  private comparedListsOf(comparison: GraphComparison, owner: ComparedNode): ComparedList[] {
    const lists = new Map<ListOrder, ComparedList>();
    for (const side of ['before', 'after'] as const) {
      for (const edge of owner[side].edges) {
        const order = this.orderOf(owner.subject.table, edge);
        if (!order) continue;
        if (!lists.has(order)) lists.set(order, { owner, order, before: [], after: [] });
        lists.get(order)![side].push(comparison.node(nodeId(edge[0], edge[1])));
      }
    }
    return [...lists.values()];
  }

  private hasOrders(table: number): boolean {
    return (this.model.table(table)?.listOrders.length ?? 0) > 0;
  }

  private orderOf(ownerTable: number, [table, , , property]: StoredEdge): ListOrder | undefined {
    const orders = this.model.table(ownerTable)?.listOrders;
    return orders?.find((order) => order.property === property && order.columns.has(table));
  }

  /** The lists that have something to sort. */
  private listsOf(owners: OwnerEdges[]): Map<ListOrder, List[]> {
    const lists = new Map<ListOrder, List[]>();
    for (const owner of owners) {
      for (const order of this.model.table(owner.table)?.listOrders ?? []) {
        const members = owner.edges.flatMap((edge, slot) => {
          if (this.orderOf(owner.table, edge) !== order) return [];
          const [table, key] = edge;
          return { slot, edge, revision: { table, key, tick: owner.tickOf(nodeId(table, key)) } };
        });
        if (members.length < 2) continue;
        if (!lists.has(order)) lists.set(order, []);
        lists.get(order)!.push({ owner, members });
      }
    }
    return lists;
  }

  /** Equal values have the same rank. Nulls are last, and a column that the caller may not read counts as null. */
  private async ranks(
    order: ListOrder,
    revisions: RevisionKey[],
    options: ManagerOption,
  ): Promise<Map<string, number>> {
    const distinct = [...new Map(revisions.map((revision) => [revisionId(revision), revision])).values()];
    const parameters: unknown[] = [
      distinct.map(({ table }) => table),
      distinct.map(({ key }) => key),
      distinct.map(({ tick }) => tick),
    ];
    const values = [...order.columns].map(([table, column]) =>
      this.selectValues(table, column, parameters.push(column)),
    );
    const rows = await this.database.run<{ place: string; rank: string }>(
      `SELECT member.place, dense_rank() OVER (ORDER BY member.value) AS rank
       FROM (${values.join(' UNION ALL ')}) member`,
      parameters,
      options,
    );
    return new Map(rows.map(({ place, rank }) => [revisionId(distinct[Number(place) - 1]), Number(rank)]));
  }

  private selectValues(table: number, column: string, columnParameter: number): string {
    // OFFSET 0 has the rights looked up once, not once for each record.
    const revisions = this.database.sql(`(SELECT snapshots.hidden_columns(${table}) OFFSET 0) hidden(names),
      unnest($1::integer[], $2::text[], $3::bigint[]) WITH ORDINALITY wanted(table_id, key, tick, place),
      snapshots.revision_at(${table}, wanted.key, wanted.tick) revision,
      snapshots_past.typed_${table}(revision.data) typed`);
    return `SELECT wanted.place,
        CASE WHEN $${columnParameter}::text <> ALL (hidden.names) THEN typed.${identifier(column)} END AS value
      FROM ${revisions}
      WHERE wanted.table_id = ${table}`;
  }
}
