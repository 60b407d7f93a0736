import { Injectable } from '@nestjs/common';
import type { ObjectLiteral } from 'typeorm';
import { ContentModel, type ContentTable, type StoredSubject } from '../../content/content-model.js';
import { type RecordId, ref, type Subject } from '../../content/record-ref.js';
import type { Column } from '../../content/table-config.js';
import { Database } from '../../database/database.js';
import type { Pin } from '../../database/scope.js';
import { INSUFFICIENT_PRIVILEGE, sqlStateOf } from '../../database/sql-errors.js';

/** Finds the records that foreign keys name, with their titles. */
@Injectable()
export class Targets {
  constructor(
    private readonly database: Database,
    private readonly model: ContentModel,
  ) {}

  /** For each value, the record that has it in the column, if there is one. */
  find(column: Column, values: unknown[], pin: Pin): Promise<(Subject | undefined)[]> {
    const { target, primaryColumns } = column.entityMetadata;
    const table = this.model.find(target);
    const isKey = column.isPrimary && primaryColumns.length === 1;
    return table && isKey ? this.inLog(table, values, pin) : this.inTable(column, values, table);
  }

  /** With the title that it had at the point. One that was not there has its latest title. */
  private async inLog(
    table: ContentTable,
    ids: unknown[],
    { live, cut }: Pin,
  ): Promise<(Subject | undefined)[]> {
    const keys = await this.model.findKeys(ids.map((id) => ref(table.metadata!.target, id as RecordId)));
    const rows = await this.database.query<{ subject: StoredSubject | null }>(
      `SELECT CASE WHEN snapshots.may_see(head.table_id, head.data)
         THEN snapshots.subject(head.table_id, head.key, coalesce(at_point.data, head.data)) END AS subject
       FROM unnest($2::text[]) WITH ORDINALITY wanted(key, place)
       LEFT JOIN LATERAL snapshots.head($1, wanted.key) head ON true
       LEFT JOIN LATERAL snapshots.state($1, wanted.key, $3, $4) at_point ON true
       ORDER BY wanted.place`,
      [table.id, keys.map(({ key }) => key), live, cut],
    );
    return rows.map(({ subject }) => (subject?.key == null ? undefined : this.model.subject(subject)));
  }

  /** With the title that it has now. For an entity that is not versioned, that is its `title` or its `name`. */
  private async inTable(
    column: Column,
    values: unknown[],
    table?: ContentTable,
  ): Promise<(Subject | undefined)[]> {
    const { driver } = this.database.dataSource;
    const metadata = column.entityMetadata;
    const title = table
      ? metadata.columns.find(({ databaseName }) => databaseName === table.titleColumn)
      : (metadata.findColumnWithPropertyPathStrict('title') ??
        metadata.findColumnWithPropertyPathStrict('name'));
    if (!title?.isSelect) return [];

    const stored = (value: unknown): unknown => driver.preparePersistentValue(value, column);
    const selected = new Set(
      [...metadata.primaryColumns, column, title].map(({ propertyPath }) => `target.${propertyPath}`),
    );
    const entities = await this.database
      .manager()
      .createQueryBuilder<ObjectLiteral>(metadata.target, 'target')
      .select([...selected])
      .where(`target.${column.propertyPath} = ANY (:values)`, { values: values.map(stored) })
      .withDeleted()
      .callListeners(false)
      .getMany()
      .catch((error: unknown) => {
        if (sqlStateOf(error) === INSUFFICIENT_PRIVILEGE) return [];
        throw error;
      });

    const found = new Map<string, Subject>();
    for (const entity of entities) {
      const text: unknown = title.getEntityValue(entity);
      found.set(String(stored(column.getEntityValue(entity))), {
        type: metadata.name,
        id: metadata.getEntityIdMixedMap(entity) as RecordId,
        title: typeof text === 'string' ? text : null,
      });
    }
    return values.map((value) => found.get(String(stored(value))));
  }
}
