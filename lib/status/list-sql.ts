import { Injectable } from '@nestjs/common';
import * as z from 'zod';
import { ContentModel, type ContentTable } from '../content/content-model.js';
import type { ContentTarget } from '../content/content-options.js';
import { Database } from '../database/database.js';
import { identifier } from '../database/quoting.js';
import { TITLE_LENGTH } from '../database/sql-constants.js';
import { checkInput } from '../errors/check-input.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { DRAFT, refuseInPreview } from '../stages/pins.js';
import { MANY_UNMATCHED, PendingTally } from './pending-tally.js';

/** `live` is published or modified. */
export type StateFilter = 'published' | 'draft' | 'modified' | 'live';

/** What a list can be sorted and filtered by: parts of a status, and the title. */
export type StatusField = 'publishedAt' | 'publisher' | 'title';

const STATE = z.enum(['published', 'draft', 'modified', 'live'], 'published, draft, modified or live');
const ALIAS = z.string("the entity's alias in your query");
const FIELD = z.enum(['publishedAt', 'publisher', 'title'], 'publishedAt, publisher or title');

/** With more than this, it is quicker to look each row up on live. */
const MANY_DRAFTS = 2000;

/** An alias in the application's query, and the SQL for its row's key in the log. */
interface Row {
  table: ContentTable;
  alias: string;
  key: string;
}

/** SQL about the status of each row, for the application's own queries. It holds no colon, which TypeORM could take for a parameter. */
@Injectable()
export class ListSql {
  constructor(
    private readonly database: Database,
    private readonly model: ContentModel,
    private readonly tally: PendingTally,
  ) {}

  /** It starts from the pending records while they are few, and else tests each row. Both ways give the same rows. */
  condition(entity: ContentTarget, alias: string, state: StateFilter): string {
    checkInput('state', STATE, state);
    const row = this.rowOf(entity, alias);
    const { table } = row;
    // Every row that a preview reads is live on the previewed site.
    if (state === 'live') return this.database.scope.current.stage?.pin.laid ? 'true' : this.isLive(row);
    refuseInPreview(this.database.scope, `The condition ${state}`);
    // The role of a public site may not read the log.
    if (state === 'draft' && this.database.scope.current.stage?.pin.live) return `NOT ${this.isLive(row)}`;

    this.tally.request();
    if (state === 'draft') {
      if (this.tally.unmatchedIn(table) <= MANY_DRAFTS) return this.isPending(row, 'draft');
      return `(NOT ${this.isLive(row)} AND ${this.isAlive(row)})`;
    }
    if (this.tally.unmatchedBelow(table) >= MANY_UNMATCHED) {
      const status = `${this.own('status')}(${table.id}, ${row.key}, '${this.database.walkLimits}')`;
      return `((${status}).state = '${state}')`;
    }
    if (state === 'modified') return this.isPending(row, 'modified');
    const isThere = table.staged ? this.isLive(row) : this.isAlive(row);
    return `(${isThere} AND ${row.key} NOT IN (SELECT key FROM ${this.pending(table, 'modified,deleted')}))`;
  }

  expression(entity: ContentTarget, alias: string, field: StatusField): string {
    checkInput('field', FIELD, field);
    const row = this.rowOf(entity, alias);
    if (field === 'title') return this.title(row);
    const column = field === 'publishedAt' ? 'published_at' : 'publisher';
    return `(SELECT ${column} FROM ${this.own('last_publishing')}(${row.table.id}, ${row.key}))`;
  }

  private rowOf(entity: ContentTarget, alias: string): Row {
    checkInput('alias', ALIAS, alias);
    const table = this.model.tableOf(entity);
    if (!table.metadata)
      throw new SnapshotsError('INVALID_ARGUMENT', `${table.type} is no longer versioned.`);
    const parts = table.metadata.primaryColumns.map((column) => {
      const value = `${identifier(alias)}.${identifier(column.databaseName)}`;
      // The log's keys are in UTC, whatever the session's zone.
      return this.database.dataSource.driver.normalizeType(column) === 'timestamp with time zone'
        ? `(CAST(${value} AT TIME ZONE 'UTC' AS text) || '+00')`
        : `CAST(${value} AS text)`;
    });
    const key = parts.length === 1 ? parts[0] : `CAST(jsonb_build_array(${parts.join(', ')}) AS text)`;
    return { table, alias, key: `${key} COLLATE "C"` };
  }

  /** At the point in force. */
  private title({ table, alias, key }: Row): string {
    const { live, cut } = this.database.scope.current.stage?.pin ?? DRAFT;
    if (table.hasOwnedTitle) return `${this.own('owned_title')}(${table.id}, ${key}, ${live}, ${cut})`;
    const column = table.titleColumn ? `${identifier(alias)}.${identifier(table.titleColumn)}` : 'NULL';
    return `left(CAST(${column} AS text), ${TITLE_LENGTH})`;
  }

  private isLive({ table, key }: Row): string {
    const live = `${this.database.sql('snapshots_live.')}${identifier(table.copyName)}`;
    return table.staged ? `EXISTS (SELECT FROM ${live} AS "$live" WHERE "$live"."$key" = ${key})` : 'true';
  }

  private isAlive({ table, key }: Row): string {
    return `EXISTS (SELECT FROM ${this.own('head')}(${table.id}, ${key}) "$head" WHERE "$head".alive)`;
  }

  /** The locator gives the keys their types, so that PostgreSQL finds the rows by the table's primary key. */
  private isPending({ table, alias, key }: Row, state: 'draft' | 'modified'): string {
    const pending = this.pending(table, state);
    if (!table.hasPlainKey) return `(${key} IN (SELECT key FROM ${pending}))`;
    const keyOf = (name: string): string =>
      table.keyColumns.map((column) => `${identifier(name)}.${identifier(column)}`).join(', ');
    const locator = `${this.database.sql('snapshots_past.')}locator_${table.id}`;
    return (
      `((${keyOf(alias)}) IN (SELECT ${keyOf('$locator')} FROM ${pending} "$pending", ` +
      `LATERAL (SELECT * FROM ${locator} WHERE "$key" = "$pending".key LIMIT 1) "$locator"))`
    );
  }

  private pending({ id }: ContentTable, states: string): string {
    return `${this.database.sql('snapshots.pending_records')}('{${id}}', '{${states}}')`;
  }

  private own(name: string): string {
    return this.database.sql('snapshots.') + name;
  }
}
