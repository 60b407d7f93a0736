import { Injectable } from '@nestjs/common';
import type { ObjectLiteral } from 'typeorm';
import { ContentModel, type RecordKey, type StoredSubject } from '../../content/content-model.js';
import type { Subject } from '../../content/record-ref.js';
import type { Column } from '../../content/table-config.js';
import { Database } from '../../database/database.js';
import type { Pin } from '../../database/scope.js';
import { propertyOf } from '../../history/field-changes.js';
import { type ComparedNode, GraphComparison } from '../../ownership/graph-comparison.js';
import { ListSorter } from '../../ownership/list-sorter.js';
import { columnsOf, RevisionLoader } from '../../revisions/revision-loader.js';
import type { Value } from './shapes.js';

export interface Branch extends Subject {
  values: Value[];
  /** The foreign keys that have no property of their own, by the name of their relation. */
  references: Value[];
  children: Branch[];
}

/** Reads records for display. It reads the log even for the draft, so an excluded column is never shown. */
@Injectable()
export class ContentTree {
  constructor(
    private readonly database: Database,
    private readonly model: ContentModel,
    private readonly loader: RevisionLoader,
    private readonly sorter: ListSorter,
  ) {}

  /** The record with the title that it has, or last had. */
  async subject({ table, key }: RecordKey): Promise<Subject> {
    const sql = 'snapshots.subject($1, $2, (snapshots.require($1, $2)).data)';
    return this.model.subject(await this.database.value<StoredSubject>(sql, [table.id, key]));
  }

  /** The owned graph at a point. A shared record appears once, under its nearest owner. */
  async read(record: RecordKey, pin: Pin): Promise<Branch | null> {
    const graph = await GraphComparison.read(this.database, record, [pin, pin], {});
    if (!graph.root) return null;
    await this.sorter.sortComparison(graph, {});
    const branchOf = ({ subject }: ComparedNode): Branch => ({
      ...this.model.subject(subject),
      values: [],
      references: [],
      children: [],
    });
    const tree = new Map([[graph.root, branchOf(graph.root)]]);
    for (const [node, branch] of tree) {
      for (const edge of graph.edges(node, 'after')) {
        const beyond = edge.node.isLink
          ? graph.edges(edge.node, 'after').filter(({ property }) => property === edge.property)
          : [edge];
        for (const { node: owned } of beyond) {
          if (!tree.has(owned)) branch.children.push(tree.set(owned, branchOf(owned)).get(owned)!);
        }
      }
    }
    const revisions = [...tree.keys()].map(({ subject, after }) => ({ ...subject, tick: after.tick! }));
    const rows = await this.loader.rows(revisions, {});
    [...tree.values()].forEach((branch, index) => {
      const { metadata, values } = rows[index]!;
      branch.values = metadata
        ? valuesOf(columnsOf(metadata), (column) => this.loader.hydrate(column, values))
        : Object.entries(values).map(([property, value]) => ({ property, value }));
      branch.references = (metadata ? columnsOf(metadata) : [])
        .filter((column) => column.isVirtual && column.isSelect && column.relationMetadata)
        .map((column) => ({ property: propertyOf(column), value: this.loader.hydrate(column, values) }))
        .filter(({ value }) => value !== null && value !== undefined);
    });
    return tree.get(graph.root)!;
  }

  /** The values of a revision's entity. */
  values({ table }: RecordKey, entity: ObjectLiteral): Value[] {
    const metadata =
      table.metadata?.childEntityMetadatas.find((child) => child.target === entity.constructor) ??
      table.metadata;
    if (!metadata) return Object.entries(entity).map(([property, value]) => ({ property, value }));
    return valuesOf(columnsOf(metadata), (column) => column.getEntityValue(entity));
  }
}

function valuesOf(columns: Column[], read: (column: Column) => unknown): Value[] {
  return columns
    .filter((column) => column.isSelect && !column.isPrimary && !column.isVirtual && !column.isDiscriminator)
    .map((column) => ({ property: column.propertyPath, value: read(column) }))
    .filter(({ value }) => value !== null && value !== undefined);
}
