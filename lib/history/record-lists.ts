import { Injectable } from '@nestjs/common';
import type { ObjectLiteral } from 'typeorm';
import {
  ContentModel,
  type ContentTable,
  type RecordKey,
  type StoredSubject,
} from '../content/content-model.js';
import type { Subject } from '../content/record-ref.js';
import { Database, type ManagerOption } from '../database/database.js';
import { CURSOR_PART, type Paged, type PageOptions, PageRequest } from '../database/paging.js';
import type { Author } from '../database/scope.js';
import { HEAD } from '../database/sql-constants.js';
import { toJsonb } from '../database/stored-text.js';
import type { Action } from '../revisions/action.js';
import { RevisionLoader } from '../revisions/revision-loader.js';
import type { SnapshotItem } from '../snapshots/snapshot-item.entity.js';
import {
  LOADED_ITEMS,
  SnapshotReader,
  type StoredItem,
  type StoredSnapshot,
} from '../snapshots/snapshot-reader.js';
import type { Snapshot } from '../snapshots/snapshot.entity.js';
import { snapshotNotFound } from '../points/point-resolver.js';
import { type AuthorFields, authorFilter } from './history-inputs.js';

export type ListOptions = PageOptions & ManagerOption;

export interface TimelineOptions extends ListOptions {
  /** An author's id, or the fields to match. It also finds what was done on that author's behalf. */
  author?: string | AuthorFields;
  /** An event, or a family. */
  event?: string;
  /** Both ends are included. */
  from?: Date;
  to?: Date;
}

export interface ItemsOption {
  /** How many items to load with each snapshot. `itemCount` says how many it has. */
  maxItems?: number;
}

/** One state of one record. */
export interface Revision<Entity = ObjectLiteral> {
  version: number;
  etag: string;
  action: Action;
  /** For a deletion, the values that the record last had. */
  data: Entity;
  author: Author | null;
  /** The JSON that was given with the write, or null. */
  context: unknown;
  /** When its transaction committed. */
  createdAt: Date;
  /** Whether this is the revision that live shows now. */
  isLive: boolean;
}

export interface DeletedRecord extends Subject {
  deletedAt: Date;
  author: Author | null;
  /** Whether the deletion has yet to be published. */
  isLive: boolean;
}

const SEES_ALL = '(SELECT snapshots.sees_all())';
/** Over the parameters $1 and $2. */
const SEES_RECORD = '(SELECT snapshots.may_see_record($1, $2))';

/** Over the parameters $5 to $8. */
const filters = (author: string, event: string, time: string): string => `
  ($5::jsonb IS NULL OR snapshots.matches_author(${author}, $5))
  AND ($6::text IS NULL OR $6 IN (${event}, split_part(${event}, '.', 1)))
  AND ($7::timestamptz IS NULL OR ${time} >= $7)
  AND ($8::timestamptz IS NULL OR ${time} < $8 + interval '1 millisecond')`;

/** Paged lists of the past, newest first. */
@Injectable()
export class RecordLists {
  constructor(
    private readonly database: Database,
    private readonly model: ContentModel,
    private readonly loader: RevisionLoader,
    private readonly reader: SnapshotReader,
  ) {}

  async snapshots(record: RecordKey, options: TimelineOptions & ItemsOption): Promise<Paged<Snapshot>> {
    const page = new PageRequest(options, this.database.limits, [CURSOR_PART.bigint]);
    const rows = await this.database.query<{ snapshot: StoredSnapshot }>(
      `SELECT snapshots.snapshot_json(found.id, $9) AS snapshot
       FROM (
         SELECT held.id
         FROM snapshots.snapshots_holding($1, $2, coalesce($3::bigint, ${HEAD})) held
         WHERE (${SEES_ALL} OR ${SEES_RECORD})
           AND ${filters('held.author', 'held.event', 'held.created_at')}
         ORDER BY held.id DESC
         LIMIT $4
       ) found
       ORDER BY found.id DESC`,
      [...parametersOf(record, page, options), options.maxItems ?? LOADED_ITEMS],
      options,
    );
    if (rows.length === 0) await this.require(record, options);
    const { items, next } = page.cut(rows, ({ snapshot }) => [snapshot.id]);
    return { items: items.map(({ snapshot }) => this.reader.snapshot(snapshot)), next };
  }

  async revisions(record: RecordKey, options: TimelineOptions): Promise<Paged<Revision>> {
    const page = new PageRequest(options, this.database.limits, [CURSOR_PART.bigint]);
    const time = 'snapshots.time_of(revision.table_id, revision.commit_id)';
    const event = `snapshots.snapshot_of(revision.table_id, revision.key, revision.tick) ->> 'event'`;
    const rows = await this.database.query<Omit<Revision, 'data'> & { tick: string }>(
      `SELECT revision.tick, revision.version, revision.action, revision.author,
         md5(concat_ws(' ', revision.table_id, revision.tick, revision.key)) AS etag,
         snapshots.context_of(revision) AS context,
         ${time} AS "createdAt",
         EXISTS (
           SELECT FROM snapshots.state($1, $2, true, ${HEAD}) live WHERE live.alive AND live.tick = revision.tick
         ) AS "isLive"
       FROM snapshots.revision
       WHERE revision.table_id = $1
         AND revision.key = $2
         AND revision.tick >= 0
         AND ($3::bigint IS NULL OR revision.tick < $3)
         AND (${SEES_ALL} OR snapshots.may_see(revision.table_id, revision.data) AND ${SEES_RECORD})
         AND ${filters('revision.author', event, time)}
       ORDER BY revision.tick DESC
       LIMIT $4`,
      parametersOf(record, page, options),
      options,
    );
    if (rows.length === 0) await this.require(record, options);
    const { items, next } = page.cut(rows, ({ tick }) => [tick]);
    const keys = items.map(({ tick }) => ({ table: record.table.id, key: record.key, tick }));
    const data = await this.loader.entities(keys, options);
    return {
      items: items.map(({ tick: _tick, ...revision }, index) => ({ ...revision, data: data[index] })),
      next,
    };
  }

  async snapshot(id: string, options: ManagerOption & ItemsOption): Promise<Snapshot> {
    const stored = await this.database.value<StoredSnapshot | null>(
      'snapshots.snapshot_json($1, $2)',
      [id, options.maxItems ?? LOADED_ITEMS],
      options,
    );
    if (stored) return this.reader.snapshot(stored);
    // This fails with PRUNED if that may be the reason.
    await this.database.value('snapshots.pin_snapshot($1)', [id], options);
    throw snapshotNotFound(id);
  }

  async items(id: string, options: ListOptions): Promise<Paged<SnapshotItem>> {
    const page = new PageRequest(options, this.database.limits, [CURSOR_PART.integer, CURSOR_PART.text]);
    const rows = await this.database.query<{ item: StoredItem }>(
      `SELECT jsonb_build_array(
         item.table_id, item.key, item.type, item.title, item.version, item.action, item.author) AS item
       FROM snapshots.snapshot_item_view item
       WHERE item.snapshot_id = $1
         AND ($2::integer IS NULL OR (item.table_id, item.key) > ($2, $3))
       ORDER BY item.table_id, item.key
       LIMIT $4`,
      [id, ...page.after, page.fetch],
      options,
    );
    if (rows.length === 0) await this.snapshot(id, { ...options, maxItems: 0 });
    const { items, next } = page.cut(rows, ({ item: [table, key] }) => [table, key]);
    return { items: items.map(({ item }) => this.reader.item(id, item)), next };
  }

  async deleted(table: ContentTable, options: ListOptions): Promise<Paged<DeletedRecord>> {
    const page = new PageRequest(options, this.database.limits, [CURSOR_PART.bigint, CURSOR_PART.text]);
    const rows = await this.database.query<
      Omit<DeletedRecord, keyof Subject> & { subject: StoredSubject; tick: string }
    >(
      `SELECT snapshots.subject(deletion.table_id, deletion.key, deletion.last_data) AS subject,
         deletion.tick,
         deletion.author,
         snapshots.time_of(deletion.table_id, deletion.commit_id) AS "deletedAt",
         EXISTS (
           SELECT FROM snapshots.state(deletion.table_id, deletion.key, true, ${HEAD}) live
           WHERE live.alive
         ) AS "isLive"
       FROM (
         SELECT revision.*, head.data AS last_data
         FROM snapshots.revision, snapshots.head(revision.table_id, revision.key) head
         WHERE revision.table_id = $1
           AND NOT revision.alive
           AND ($2::bigint IS NULL OR (revision.tick, revision.key) < ($2, $3))
           AND revision.tick = CASE WHEN head.action <> 'MODIFIED' THEN head.tick ELSE (
             -- An edit of a soft-deleted row stands for the deletion only if that has been pruned.
             SELECT since.tick
             FROM snapshots.revisions_while_deleted(revision.table_id, revision.key) since
             ORDER BY since.action = 'MODIFIED', since.tick DESC
             LIMIT 1) END
           AND (${SEES_ALL} OR snapshots.may_see(revision.table_id, head.data))
         ORDER BY revision.tick DESC, revision.key DESC
         LIMIT $4
       ) deletion
       ORDER BY deletion.tick DESC, deletion.key DESC`,
      [table.id, ...page.after, page.fetch],
      options,
    );
    const { items, next } = page.cut(rows, ({ tick, subject }) => [tick, subject.key]);
    return {
      items: items.map(({ subject, tick: _tick, ...deletion }) => ({
        ...this.model.subject(subject),
        ...deletion,
      })),
      next,
    };
  }

  /** Fails if there is no such record. */
  async require({ table, key }: RecordKey, options: ManagerOption): Promise<void> {
    await this.database.value('(snapshots.require($1, $2)).version', [table.id, key], options);
  }
}

function parametersOf(
  { table, key }: RecordKey,
  page: PageRequest,
  { author, event, from, to }: TimelineOptions,
): unknown[] {
  return [
    table.id,
    key,
    ...page.after,
    page.fetch,
    author === undefined ? null : toJsonb(authorFilter(author)),
    event ?? null,
    from?.toISOString() ?? null,
    to?.toISOString() ?? null,
  ];
}
