import { Injectable } from '@nestjs/common';
import type { ObjectLiteral } from 'typeorm';
import { propertiesOf } from '../content/column-properties.js';
import { ContentModel, type ContentTable, type StoredSubject } from '../content/content-model.js';
import type { ContentTarget } from '../content/content-options.js';
import type { PropertyName } from '../content/property-names.js';
import type { RecordLike, Subject } from '../content/record-ref.js';
import { Database, type ManagerOption } from '../database/database.js';
import { CURSOR_PART, type Paged, type PageOptions, PageRequest } from '../database/paging.js';
import type { Author } from '../database/scope.js';
import { toJsonb } from '../database/stored-text.js';
import type { Activity } from '../status/activity-feed.js';
import { type Action, ACTIONS } from '../revisions/action.js';
import { RevisionLoader } from '../revisions/revision-loader.js';
import type { FieldChange } from './diff.js';
import { type AuthorFields, authorFilter } from './history-inputs.js';
import { FieldComparer } from './field-changes.js';
import { checkContextFilter, columnsMeantBy, unknownProperty, unlistedProperty } from './log-filters.js';
import { RecordLists } from './record-lists.js';

export interface LogOptions<Entity extends ObjectLiteral = ObjectLiteral, Name = string>
  extends PageOptions, ManagerOption {
  /** Only this record's own row and links, without what it owns. */
  record?: RecordLike<Entity>;
  /** Only this entity, with its subclasses. */
  type?: ContentTarget<Entity>;
  action?: Action | readonly Action[];
  /** An author's id, or the fields to match. It also finds what was done on that author's behalf. */
  author?: string | AuthorFields;
  /** Only the changes of this property, or of one inside it. */
  property?: PropertyName<Entity, Name>;
  /** JSON that the context must contain, such as `{ requestId: 'a1' }`. */
  context?: unknown;
  /** Both ends are included. */
  from?: Date;
  to?: Date;
  /** Give each entry its `fields`. */
  values?: boolean;
}

/** One change to a record or to one of its many-to-many links, in the draft or on live. */
export interface LogEntry {
  subject: Subject;
  /** For a link, the version that the subject had then. */
  version: number;
  action: Action;
  /** What changed. For a new record, what has a value. Null if the state before it is pruned or hidden. */
  properties: string[] | null;
  /** With `values: true`: the values before and after, as in a diff. Null where `properties` is. */
  fields?: FieldChange[] | null;
  /** Only for a link: the record at its other end. */
  target?: Subject;
  author: Author | null;
  /** Null if the write had none. */
  context: unknown;
  /** When its transaction committed. */
  createdAt: Date;
  /** The snapshot that recorded it. Null if no event has. */
  snapshot: Activity['snapshot'];
}

interface StoredEntry extends Pick<LogEntry, 'version' | 'action' | 'author' | 'context' | 'snapshot'> {
  place: [commit: string, table: number, tick: string, key: string];
  subject: StoredSubject & { table: number };
  createdAt: string;
  columns?: string[] | null;
  /** Of the revisions before and after it. Null where the record is not there. */
  ticks?: (string | null)[];
  relation?: string;
  target?: StoredSubject;
}

const PLACE = [CURSOR_PART.bigint, CURSOR_PART.integer, CURSOR_PART.bigint, CURSOR_PART.text];

/** Lists revisions and publications across the site. See log.sql. */
@Injectable()
export class SiteLog {
  constructor(
    private readonly database: Database,
    private readonly model: ContentModel,
    private readonly loader: RevisionLoader,
    private readonly lists: RecordLists,
  ) {}

  async read(options: LogOptions): Promise<Paged<LogEntry>> {
    const page = new PageRequest(options, this.database.limits, PLACE);
    const filter = await this.filterOf(options);
    const rows = await this.database.query<{ entry: StoredEntry }>(
      'SELECT snapshots.log_page($1, ROW(NULL, $2, $3, $4, $5)::snapshots.log_place, $6) AS entry',
      [toJsonb(filter), ...page.after, page.fetch],
      options,
    );
    const { items, next } = page.cut(rows, ({ entry }) => entry.place);
    const stored = items.map(({ entry }) => entry);
    const fields = options.values && (await this.fieldsOf(stored, options));
    return {
      items: stored.map((one, index) => ({ ...this.entry(one), ...(fields && { fields: fields[index] }) })),
      next,
    };
  }

  private async fieldsOf(entries: StoredEntry[], options: ManagerOption): Promise<(FieldChange[] | null)[]> {
    const sides = entries.map(({ place: [, table, , key], columns, ticks = [] }) =>
      ticks.map((tick) => (columns && tick ? { table, key, tick } : undefined)),
    );
    const keys = sides.flat().filter((side) => side !== undefined);
    const loaded = await this.loader.rows(keys, options);
    const rowOf = new Map(keys.map((key, index) => [key, loaded[index]]));

    const comparer = new FieldComparer(this.loader);
    const fields: (FieldChange[] | null)[] = [];
    for (const [index, { subject, columns }] of entries.entries()) {
      const rows = sides[index].map((side) => side && rowOf.get(side));
      // Pruning or erasing may have taken a revision since the page was read.
      if (columns === null || sides[index].some((side, place) => side && !rows[place])) fields.push(null);
      else if (!columns || !rows.some(Boolean)) fields.push([]);
      else
        fields.push(
          await comparer.fields(this.model.table(subject.table)!, rows.every(Boolean) ? columns : [], rows),
        );
    }
    return fields;
  }

  /** The filter as log-filter.sql takes it. */
  async filterOf(options: LogOptions): Promise<object> {
    const { type, author, property, context, from, to } = options;
    const record =
      options.record === undefined ? undefined : await this.model.findKey(options.record, options);
    if (record) await this.lists.require(record, options);
    const ofType = type === undefined ? this.model.tables : [this.model.tableOf(type)];
    const tables = ofType.filter((table) => !table.isLink && (!record || table === record.table));
    if (context !== undefined) checkContextFilter(context, this.database.limits);

    return {
      tables: tables.map(({ id }) => id),
      types: (type === undefined ? null : this.model.subclassNames(type)) ?? undefined,
      key: record?.key,
      actions: [options.action ?? ACTIONS].flat(),
      author: author === undefined ? undefined : authorFilter(author),
      properties: property === undefined ? undefined : await this.propertyFilter(tables, property, options),
      context,
      from: from?.toISOString(),
      // A date stands for its whole millisecond.
      to: to?.toISOString().replace('Z', '999Z'),
    };
  }

  private async propertyFilter(
    tables: ContentTable[],
    name: string,
    options: ManagerOption,
  ): Promise<object> {
    const columns = columnsMeantBy(tables, name);
    const lists = Object.values(columns);
    if (lists.some((list) => list.length > 0) || tables.length === 0) return { name, columns };

    const isRelation = await this.database.value<boolean>(
      'EXISTS (SELECT FROM snapshots.link_tables($1) link WHERE to_jsonb(link.property) = $2)',
      [tables.map(({ id }) => id), toJsonb(name)],
      options,
    );
    if (isRelation) return { name, columns };
    throw lists.length === 0 ? unknownProperty(tables, name) : unlistedProperty(name);
  }

  private entry(stored: StoredEntry): LogEntry {
    const { subject, version, action, columns, relation, target, author, context, createdAt, snapshot } =
      stored;
    const properties = relation
      ? [relation]
      : columns && propertiesOf(this.model.table(subject.table), columns);
    return {
      subject: this.model.subject(subject),
      version,
      action,
      properties: properties ?? null,
      ...(target && { target: this.model.subject(target) }),
      author,
      context,
      createdAt: new Date(createdAt),
      snapshot,
    };
  }
}
