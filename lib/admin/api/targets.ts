import { Injectable } from '@nestjs/common';
import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import { ContentModel, type ContentTable } from '../../content/content-model.js';
import { Database } from '../../database/database.js';
import { type Point, type RecordId, RecordService, ref, type Subject } from '../../index.js';

export type Column = EntityMetadata['columns'][number];

const INSUFFICIENT_PRIVILEGE = '42501';

/** Finds the records that foreign keys name, with their titles. */
@Injectable()
export class Targets {
  constructor(
    private readonly database: Database,
    private readonly model: ContentModel,
    private readonly records: RecordService,
  ) {}

  /** For each value, the record that has it in the column, if there is one. A versioned one has its title at the point. */
  find(column: Column, values: unknown[], point: Point): Promise<(Subject | null | undefined)[]> {
    const { target, primaryColumns } = column.entityMetadata;
    const table = this.model.find(target);
    const isKey = column.isPrimary && primaryColumns.length === 1;
    if (!table || !isKey) return this.inTable(column, values, table);
    return this.records.describe(
      values.map((id) => ref(target, id as RecordId)),
      { point },
    );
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
      .catch((error: { code?: string }) => {
        if (error.code === INSUFFICIENT_PRIVILEGE) return [];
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
