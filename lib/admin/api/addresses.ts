import { Injectable } from '@nestjs/common';
import { ContentModel, type ContentTable, type RecordKey } from '../../content/content-model.js';
import { Database } from '../../database/database.js';
import { type RecordRef, ref, SnapshotsError, type Subject } from '../../index.js';
import type { AdminRecord } from '../admin.options.js';
import { invalid } from '../http/inputs.js';

/** A record in each of the forms that the services take. */
export interface Located extends AdminRecord, RecordKey {
  ref: RecordRef;
}

const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/;

/** The texts of a key's columns as one id. */
export const joined = (parts: string[]): string =>
  parts.length === 1 ? parts[0] : `[${parts.map((part) => JSON.stringify(part)).join(', ')}]`;

/** Translates between what an address holds and what the services take. */
@Injectable()
export class Addresses {
  constructor(
    private readonly database: Database,
    private readonly model: ContentModel,
  ) {}

  table(type: string): ContentTable {
    const table = this.model.find(type);
    if (table && !table.isLink) return table;
    throw new SnapshotsError('NOT_VERSIONED', 'type must be the name of a versioned entity.', {
      field: 'type',
    });
  }

  /** A record has one type and one id here, however it was spelt, so no spelling gets past `authorize`. */
  record({ type, id: given }: { type: string; id: string }): Located {
    const table = this.table(type);
    try {
      const key = this.keyOfText(table, given);
      const record = this.model.refTo(table.id, key);
      if (this.model.keyOf(record).key === key)
        return { table, key, type: table.type, id: record.id, ref: record };
    } catch {
      // The application's transformers take part, so text that is no id can fail in any way.
    }
    const columns = table.metadata?.primaryColumns.map((column) => column.propertyPath) ?? [];
    const hint = columns.length > 1 ? ` Write it as a JSON array of the texts of ${columns.join(', ')}.` : '';
    throw invalid('id', `is not a valid id of ${table.type}.${hint}`);
  }

  /** The id as an address holds it. The far end of a link may be an entity that is not versioned. */
  textOf({ type, id }: AdminRecord): string {
    if (this.model.find(type)) return this.model.keyOf(ref(type, id)).key;
    if (id instanceof Date) return id.toISOString();
    return typeof id === 'object' ? joined(Object.values(id).map(String)) : String(id);
  }

  /** One text for one record, to compare records by. */
  nameOf(record: AdminRecord): string {
    return `${this.canonical(record).type} ${this.textOf(record)}`;
  }

  isVersioned(type: string): boolean {
    return this.model.find(type) !== undefined;
  }

  /** As `authorize` and `previewUrl` get it. */
  canonical({ type, id }: Subject | AdminRecord): AdminRecord {
    return { type: this.model.find(type)?.type ?? type, id };
  }

  private keyOfText({ metadata }: ContentTable, text: string): string {
    if (!metadata) return text;
    const columns = metadata.primaryColumns;
    const parts: unknown = columns.length === 1 ? [text] : JSON.parse(text);
    if (!Array.isArray(parts) || parts.length !== columns.length) throw new TypeError();
    return joined(
      parts.map((part: unknown, index) => {
        if (typeof part !== 'string') throw new TypeError();
        if (this.database.dataSource.driver.normalizeType(columns[index]) !== 'uuid') return part;
        if (!UUID.test(part.toLowerCase())) throw new TypeError();
        return part.toLowerCase();
      }),
    );
  }
}
