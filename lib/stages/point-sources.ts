import { Injectable } from '@nestjs/common';
import type { EntityMetadata } from 'typeorm';
import { ContentModel, type ContentTable } from '../content/content-model.js';
import { Database } from '../database/database.js';
import { identifier } from '../database/quoting.js';
import type { Pin } from '../database/scope.js';
import { HEAD } from '../database/sql-constants.js';
import { DRAFT, LIVE } from './pins.js';

/** Of a table in the past, or else in a preview. */
export type CallArguments = { cut: string; wal: string | null } | { laid: string };

/** A name in a statement. For a function, the arguments too. */
interface SourceName {
  schema?: string;
  name: string;
  callArguments?: CallArguments;
}

interface Access {
  /** The function checks that its point can be read. */
  checksPoint: boolean;
  isLiveOnly: boolean;
  /** The cut is the statement's parameter of this number, and the position in the WAL is the next. */
  cutParameter?: number;
  /** The statement reads most of the table. See past-scans.sql. */
  isScan?: boolean;
  /** The statement would lock the rows of a table. */
  isLocking?: boolean;
}

/** Knows which table or function has the rows of a versioned table at a point, and the other way round. */
@Injectable()
export class PointSources {
  private readonly schema: string;
  private readonly bySpelling = new Map<string, EntityMetadata>();
  private readonly quotedSchemas: RegExp;

  constructor(
    private readonly database: Database,
    private readonly model: ContentModel,
  ) {
    this.schema = database.schema;
    for (const metadata of model.entities) this.bySpelling.set(this.asTypeOrmWrites(metadata), metadata);
    this.quotedSchemas = new RegExp(String.raw`"${this.schema}_(live|past|release_\d+)"\.`);
  }

  /** What to put after FROM to read an entity's table at a point. */
  of(table: ContentTable, pin: Pin): string {
    if (!this.isDraftTable(table, pin))
      return this.storedAt(table, pin, { checksPoint: true, isLiveOnly: false });
    const draft = this.asTypeOrmWrites(table.metadata!);
    if (pin === DRAFT || table.excluded.length === 0) return draft;

    // The table itself serves this point, but its excluded columns belong to the draft alone.
    const stored = table.metadata!.columns.filter((column) => !column.isVirtualProperty);
    const list = [...new Set(stored.map((column) => column.databaseName))].map((column) =>
      table.excluded.includes(column)
        ? `CASE WHEN false THEN ${identifier(column)} END AS ${identifier(column)}`
        : identifier(column),
    );
    return `(SELECT ${list.join(', ')} FROM ${draft})`;
  }

  /** Whether the application's own table has the point's rows. */
  isDraftTable(table: ContentTable, pin: Pin): boolean {
    return !pin.copy && pin.cut === HEAD && !(pin.live && table.staged);
  }

  /** Whether the point is read from the log. */
  isPast(pin: Pin): boolean {
    return pin.copy === undefined && pin.cut !== HEAD;
  }

  /** Whether the rows come from a table, and not through a function. A preview must not lock those of live. */
  isTable(table: ContentTable, pin: Pin, isLocking = false): boolean {
    if (pin.laid && table.staged) return !isLocking && !pin.laid.has(table.id);
    return !this.isPast(pin);
  }

  /** The module's table or function for a point. */
  storedAt(table: ContentTable, pin: Pin, access: Access): string {
    const { checksPoint, isLiveOnly, cutParameter, isScan, isLocking } = access;
    if (this.isTable(table, pin, isLocking))
      return `${identifier(pin.copy ?? `${this.schema}_live`)}.${identifier(table.copyName)}`;
    const past = identifier(`${this.schema}_past`);
    if (pin.laid) return `${past}.preview_${table.id}('${pin.laid.get(table.id) ?? '{}'}')`;
    const [cut, wal] = cutParameter
      ? [`$${cutParameter}::bigint`, `$${cutParameter + 1}::pg_lsn`]
      : [pin.cut, `'${pin.wal ?? '0/0'}'`];
    if (isLiveOnly) return `${past}.released_${table.id}(${pin.live}, ${cut}, ${wal})`;
    const name = `${pin.live ? 'live' : 'draft'}${isScan ? '_scan' : ''}_${table.id}`;
    return `${past}.${name}(${cut}, ${checksPoint ? wal : 'NULL'})`;
  }

  /** The table and the point that one of the module's own names stands for, in a statement whose stage is `current`. */
  identify(
    { schema, name, callArguments }: SourceName,
    current?: Pin,
  ): { table: ContentTable; pin: Pin; checksPoint: boolean } | undefined {
    if (!schema?.startsWith(this.schema) || !this.areNamedIn(`"${schema}".`)) return undefined;
    const table = this.model.tables.find(({ active, id, copyName }) =>
      callArguments ? active && name.endsWith(`_${id}`) : active && name === copyName,
    );
    if (!table) return undefined;
    if (!callArguments) {
      return {
        table,
        pin: schema === `${this.schema}_live` ? LIVE : { ...LIVE, copy: schema },
        checksPoint: true,
      };
    }
    if ('laid' in callArguments) {
      // A policy of the table may read others, so the whole preview is needed.
      const isCurrent = current?.laid?.get(table.id) === callArguments.laid;
      const pin = isCurrent ? current : { ...LIVE, laid: new Map([[table.id, callArguments.laid]]) };
      return { table, pin, checksPoint: true };
    }
    if (callArguments.cut === HEAD) return undefined;
    return {
      table,
      pin: { live: name.startsWith('live'), ...callArguments },
      checksPoint: callArguments.wal !== null,
    };
  }

  /** Whether a statement may have one of the names that `of` gives. */
  areNamedIn(sql: string): boolean {
    return this.quotedSchemas.test(sql);
  }

  /** The table whose name TypeORM writes like this. */
  spelt(spelling: string): ContentTable | undefined {
    const metadata = this.bySpelling.get(spelling);
    return metadata && this.model.tableFor(metadata);
  }

  asTypeOrmWrites(metadata: EntityMetadata): string {
    const { driver } = this.database.dataSource;
    return metadata.tablePath
      .split('.')
      .map((part) => driver.escape(part))
      .join('.');
  }
}
