import { Injectable } from '@nestjs/common';
import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import { ContentModel, type RecordKey } from '../content/content-model.js';
import { serialiseSafely } from '../content/to-plain.js';
import { Database, type ManagerOption } from '../database/database.js';
import type { Pin } from '../database/scope.js';
import { inOrder, nodeId, type StoredEdge } from '../ownership/graph-comparison.js';
import { ListSorter } from '../ownership/list-sorter.js';
import { type RevisionKey, RevisionLoader } from '../revisions/revision-loader.js';
import { DRAFT } from '../stages/pins.js';

interface GraphRow extends RevisionKey {
  isLink: boolean;
  seesAll: boolean;
  edges: StoredEdge[] | null;
}

/** Loads a record at a point, as entities with their owned relations set. */
@Injectable()
export class GraphLoader {
  constructor(
    private readonly database: Database,
    private readonly model: ContentModel,
    private readonly loader: RevisionLoader,
    private readonly sorter: ListSorter,
  ) {}

  async load({ table, key }: RecordKey, pin: Pin, options: ManagerOption): Promise<ObjectLiteral | null> {
    const rows = await this.database.query<GraphRow>(
      `SELECT node.table_id AS table, node.key, node.tick, node.edges,
         snapshots.is_link(node.table_id) AS "isLink",
         (SELECT snapshots.sees_all()) AS "seesAll"
       FROM snapshots.graph_rows($1, $2, $3, $4, $5) node
       WHERE EXISTS (SELECT FROM snapshots.head($1, $2))`,
      [table.id, key, pin.live, pin.cut, this.database.walkLimits],
      options,
    );
    const byId = new Map(rows.map((row) => [nodeId(row.table, row.key), row]));
    const tickOf = (id: string): string => byId.get(id)!.tick;
    const owners = rows.flatMap((row) =>
      row.edges ? { table: row.table, edges: inOrder(row.edges), tickOf } : [],
    );
    await this.sorter.sort(owners, options);

    const records = rows.filter((row) => !row.isLink);
    const loaded = await this.loader.entities(records, {
      ...options,
      fromDraft: pin === DRAFT,
      seesAll: rows[0]?.seesAll,
    });
    const entities = new Map(records.map((row, index) => [row, loaded[index]]));

    for (const [row, entity] of entities) {
      if (!entity) continue;
      const owned = new Map<string, ObjectLiteral[]>();
      for (const [toTable, toKey, , property] of row.edges ?? []) {
        const target = byId.get(nodeId(toTable, toKey))!;
        const beyondLink = (target.edges ?? []).filter((edge) => edge[3] === property);
        const targets = target.isLink
          ? beyondLink.map((edge) => byId.get(nodeId(edge[0], edge[1]))!)
          : [target];
        if (!owned.has(property)) owned.set(property, []);
        owned.get(property)!.push(...targets.flatMap((found) => entities.get(found) ?? []));
      }
      this.setRelations(row.table, entity, owned);
      serialiseSafely(entity);
    }
    return entities.get(byId.get(nodeId(table.id, key))!) ?? null;
  }

  private setRelations(tableId: number, entity: ObjectLiteral, owned: Map<string, ObjectLiteral[]>): void {
    const table = this.model.table(tableId);
    if (!table?.metadata) return;
    const metadata: EntityMetadata =
      table.metadata.childEntityMetadatas.find((child) => child.target === entity.constructor) ??
      table.metadata;
    for (const { property, kind, single } of table.ownedProperties) {
      if (kind !== undefined && kind !== String(metadata.discriminatorValue)) continue;
      const relation = metadata.findRelationWithPropertyPath(property);
      const list = owned.get(property) ?? [];
      const value = (relation ? relation.isManyToOne || relation.isOneToOne : single)
        ? (list[0] ?? null)
        : list;
      if (relation) relation.setEntityValue(entity, value);
      else entity[property] = value;
    }
  }
}
