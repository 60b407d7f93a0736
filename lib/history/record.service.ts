import { Injectable } from '@nestjs/common';
import type { ObjectLiteral } from 'typeorm';
import * as z from 'zod';
import { ContentModel, type StoredSubject } from '../content/content-model.js';
import type { RecordLike, Subject } from '../content/record-ref.js';
import { MANAGER, ONLY_MANAGER } from '../database/call-options.js';
import { Database, type ManagerOption } from '../database/database.js';
import type { Point } from '../database/scope.js';
import { checkInput, flag, optionsOf } from '../errors/check-input.js';
import { type ComparedNode, GraphComparison } from '../ownership/graph-comparison.js';
import { ListSorter } from '../ownership/list-sorter.js';
import { PointResolver } from '../points/point-resolver.js';
import { columnsOf, RevisionLoader, type TypedRow } from '../revisions/revision-loader.js';
import { propertyOf } from '../content/column-properties.js';

export interface DescribeOptions extends ManagerOption {
  /** Defaults to `'draft'`. */
  point?: Point;
  /** Also loads each record, with no relations. */
  data?: boolean;
}

export interface RecordDescription extends Subject {
  /** For a title such as `translations.name`: the owned record that it is a column of. */
  titleSource?: Subject;
  data?: ObjectLiteral;
}

/** A record with what it owns. */
export interface ContentNode extends Subject {
  /** Those that have a value, named as in a diff. A relation has the key that it holds. */
  fields: { property: string; value: unknown }[];
  children: ContentNode[];
}

interface Described {
  place: number;
  tick: string;
  subject: StoredSubject & { table: number };
  source: StoredSubject | null;
}

const RECORDS = z.array(z.unknown(), 'an array');
const DESCRIBE_OPTIONS = optionsOf({ ...MANAGER, point: z.unknown(), data: flag });
const OWNERS_OPTIONS = optionsOf({ ...MANAGER, point: z.unknown() });

/** For screens that show records of any entity. It reads the log even for the draft, so it never gives an excluded column. */
@Injectable()
export class RecordService {
  constructor(
    private readonly database: Database,
    private readonly model: ContentModel,
    private readonly points: PointResolver,
    private readonly loader: RevisionLoader,
    private readonly sorter: ListSorter,
  ) {}

  /** Each record as it was at a point, or as it last was if it was not there. Null for one that has no history. */
  async describe(
    records: readonly RecordLike[],
    options: DescribeOptions = {},
  ): Promise<(RecordDescription | null)[]> {
    checkInput('The first argument of describe', RECORDS, records);
    checkInput('The last argument of describe', DESCRIBE_OPTIONS, options);
    const keys = await this.model.findKeys(records, options);
    const rows = await this.points.at([options.point ?? 'draft'], 'graph', options, ([pin], within) =>
      // One statement reads a title and its source, so that no edit comes between them.
      this.database.query<Described>(
        `SELECT wanted.place::integer, coalesce(at_point.tick, head.tick)::text AS tick,
           snapshots.subject(head.table_id, head.key, coalesce(at_point.data, head.data))
             || CASE WHEN snapshots.has_owned_title(head.table_id)
               THEN jsonb_build_object('title', snapshots.title_in(head.table_id, source)) ELSE '{}' END AS subject,
           CASE WHEN source.key IS NOT NULL THEN snapshots.subject(source.table_id, source.key, source.data) END AS source
         FROM unnest($1::integer[], $2::text[]) WITH ORDINALITY wanted(table_id, key, place)
         CROSS JOIN LATERAL snapshots.head(wanted.table_id, wanted.key) head
         LEFT JOIN LATERAL snapshots.state(wanted.table_id, wanted.key, $3, $4) at_point ON true
         LEFT JOIN LATERAL (
           SELECT * FROM snapshots.title_source(wanted.table_id, wanted.key, $3, $4)
           WHERE snapshots.has_owned_title(wanted.table_id) OFFSET 0) source ON true
         WHERE snapshots.may_see(head.table_id, coalesce(at_point.data, head.data))`,
        [keys.map(({ table }) => table.id), keys.map(({ key }) => key), pin.live, pin.cut],
        within,
      ),
    );
    const revisions = rows.map(({ subject, tick }) => ({ ...subject, tick }));
    const entities = options.data ? await this.loader.entities(revisions, options) : null;

    const described = keys.map((): RecordDescription | null => null);
    for (const [index, { place, subject, source }] of rows.entries()) {
      described[place - 1] = {
        ...this.model.subject(subject),
        ...(source && { titleSource: this.model.subject(source) }),
        ...(entities && { data: entities[index] }),
      };
    }
    return described;
  }

  /** The owned graph at a point, or null if the record is not there. A shared record appears once, under its nearest owner. */
  async content(record: RecordLike, point: Point, options: ManagerOption = {}): Promise<ContentNode | null> {
    checkInput('The last argument of content', ONLY_MANAGER, options);
    const key = await this.model.findKey(record, options);
    const graph = await this.points.at([point], 'graph', options, ([pin], within) =>
      GraphComparison.read(this.database, key, [pin, pin], within),
    );
    if (!graph.root) return null;
    await this.sorter.sortComparison(graph, options);

    const nodeOf = ({ subject }: ComparedNode): ContentNode => ({
      ...this.model.subject(subject),
      fields: [],
      children: [],
    });
    const tree = new Map([[graph.root, nodeOf(graph.root)]]);
    for (const [node, { children }] of tree) {
      for (const edge of graph.edges(node, 'after')) {
        const beyond = edge.node.isLink
          ? graph.edges(edge.node, 'after').filter(({ property }) => property === edge.property)
          : [edge];
        for (const { node: owned } of beyond) {
          if (!tree.has(owned)) children.push(tree.set(owned, nodeOf(owned)).get(owned)!);
        }
      }
    }
    const revisions = [...tree.keys()].map(({ subject, after }) => ({ ...subject, tick: after.tick! }));
    const rows = await this.loader.rows(revisions, options);
    [...tree.values()].forEach((node, index) => (node.fields = this.fieldsOf(rows[index])));
    return tree.get(graph.root)!;
  }

  /** The records that own a record at a point, at every level. */
  async owners(record: RecordLike, options: Omit<DescribeOptions, 'data'> = {}): Promise<Subject[]> {
    checkInput('The last argument of owners', OWNERS_OPTIONS, options);
    const { table, key } = await this.model.findKey(record, options);
    const rows = await this.points.at([options.point ?? 'draft'], 'graph', options, ([pin], within) =>
      this.database.query<{ subject: StoredSubject }>(
        `SELECT snapshots.subject(owner.table_id, owner.key, owner.data) AS subject
       FROM snapshots.state($1, $2, $3, $4) own,
         unnest(snapshots.walk_up(ARRAY[(own.table_id, own.key, own.tick)::snapshots.node], $3, $4, $5)) node,
         snapshots.revision_at(node.table_id, node.key, node.tick) owner
       WHERE (node.table_id, node.key) <> ($1, $2)
         AND NOT snapshots.is_link(node.table_id)
         AND snapshots.may_see(owner.table_id, owner.data)
       ORDER BY node.table_id, node.key`,
        [table.id, key, pin.live, pin.cut, this.database.walkLimits],
        within,
      ),
    );
    return rows.map(({ subject }) => this.model.subject(subject));
  }

  /** The locales in a record's graph, in the draft or on live. */
  async locales(record: RecordLike, options: ManagerOption = {}): Promise<string[]> {
    checkInput('The last argument of locales', ONLY_MANAGER, options);
    const { table, key } = await this.model.findKey(record, options);
    if (!this.model.tables.some(({ hasLocale }) => hasLocale)) return [];
    return this.database.value(
      'snapshots.locales_in($1, $2, $3)',
      [table.id, key, this.database.walkLimits],
      options,
    );
  }

  private fieldsOf({ metadata, values }: TypedRow): ContentNode['fields'] {
    if (!metadata) return Object.entries(values).map(([property, value]) => ({ property, value }));
    const columns = columnsOf(metadata).filter(
      ({ isSelect, isDiscriminator }) => isSelect && !isDiscriminator,
    );
    return [
      ...columns.filter(({ isVirtual, isPrimary }) => !isVirtual && !isPrimary),
      ...columns.filter(({ isVirtual, relationMetadata }) => isVirtual && relationMetadata),
    ]
      .map((column) => ({ property: propertyOf(column), value: this.loader.hydrate(column, values) }))
      .filter(({ value }) => value !== null && value !== undefined);
  }
}
