import { Injectable } from '@nestjs/common';
import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import { ContentModel } from '../content/content-model.js';
import type { Column } from '../content/table-config.js';
import { Database, type ManagerOption } from '../database/database.js';
import { identifier } from '../database/quoting.js';

export interface RevisionKey {
  table: number;
  key: string;
  tick: string;
}

/** A revision's values by column name, as the driver returns them from a table, less those that the caller may not read. */
export interface TypedRow {
  /** The entity, or the subclass, that the row is. Undefined if it has left the code. */
  metadata: EntityMetadata | undefined;
  values: Record<string, unknown>;
}

interface LoadOptions extends ManagerOption {
  /** Rows come from the tables themselves, excluded and ignored columns included. */
  fromDraft?: boolean;
  /** The caller is known to have the right to every column, which saves asking. */
  seesAll?: boolean;
}

/** Reads revisions back, with one statement a table. PostgreSQL turns the stored text into typed columns. */
@Injectable()
export class RevisionLoader {
  constructor(
    private readonly database: Database,
    private readonly model: ContentModel,
  ) {}

  async rows(keys: RevisionKey[], options: LoadOptions): Promise<TypedRow[]> {
    const result: TypedRow[] = [];
    for (const table of new Set(keys.map((key) => key.table))) {
      const places = keys.flatMap((key, index) => (key.table === table ? [index] : []));
      const root = this.model.table(table)?.metadata;
      const rows = await this.database.readValues<Record<string, unknown>>(
        this.select(table, root, options.fromDraft ? await this.draftColumns(table, options) : undefined),
        [table, places.map((index) => keys[index].key), places.map((index) => keys[index].tick)],
        options,
      );
      for (const { $place, $data, $hidden, ...values } of rows) {
        for (const name of JSON.parse($hidden as string) as string[]) delete values[name];
        result[places[Number($place) - 1]] = root
          ? { metadata: subclassOf(root, values), values }
          : { metadata: undefined, values: JSON.parse($data as string) as Record<string, unknown> };
      }
    }
    return result;
  }

  /** Entity instances, as TypeORM would load them. */
  async entities(keys: RevisionKey[], options: LoadOptions): Promise<ObjectLiteral[]> {
    const rows = await this.rows(keys, options);
    const loaded = new Map<EntityMetadata, ObjectLiteral[]>();
    const entities = rows.map(({ metadata, values }) => {
      if (!metadata) return values;
      const entity = metadata.create(undefined, { fromDeserializer: true }) as ObjectLiteral;
      for (const column of columnsOf(metadata).filter((c) => !c.isVirtual && c.isSelect)) {
        if (!(column.databaseName in values)) continue;
        column.setEntityValue(entity, this.hydrate(column, values));
      }
      if (!loaded.has(metadata)) loaded.set(metadata, []);
      loaded.get(metadata)!.push(entity);
      return entity;
    });
    const shared = this.database.manager(options).queryRunner;
    const runner = shared ?? this.database.dataSource.createQueryRunner();
    try {
      for (const [metadata, list] of loaded) await runner.broadcaster.broadcast('Load', metadata, list);
    } finally {
      if (!shared) await runner.release();
    }
    return entities;
  }

  hydrate(column: Column, values: Record<string, unknown>): unknown {
    if (!(column.databaseName in values)) return undefined;
    return this.database.dataSource.driver.prepareHydratedValue(values[column.databaseName], column);
  }

  /** The columns of the application's table that the caller may read. */
  private async draftColumns(table: number, options: LoadOptions): Promise<string[] | 'all'> {
    if (options.seesAll) return 'all';
    return this.database.value<string[]>(
      `ARRAY(SELECT name FROM snapshots.current_columns($1) WHERE name <> ALL (snapshots.hidden_columns($1)))`,
      [table],
      options,
    );
  }

  private select(table: number, root: EntityMetadata | undefined, draftColumns?: string[] | 'all'): string {
    const revisions = this.database.sql(`(SELECT snapshots.hidden_columns($1) OFFSET 0) hidden(names),
      unnest($2::text[], $3::bigint[]) WITH ORDINALITY wanted(key, tick, place),
      snapshots.revision_at($1, wanted.key, wanted.tick) revision`);
    // As text, because the application may have changed how other types are parsed.
    const place = 'wanted.place::text AS "$place", to_json(hidden.names)::text AS "$hidden"';
    if (!root) return `SELECT ${place}, (revision.data - hidden.names)::text AS "$data" FROM ${revisions}`;

    const { spatialTypes } = this.database.dataSource.driver;
    const source = draftColumns ? 'draft' : 'typed';
    const named = Array.isArray(draftColumns) ? draftColumns : undefined;
    const columns = named?.map((name) => `draft.${identifier(name)}`).join(', ') ?? `${source}.*`;
    const list = root.columns
      .filter(
        (column) => spatialTypes.includes(column.type) && (named?.includes(column.databaseName) ?? true),
      )
      .map(({ databaseName }) => identifier(databaseName))
      .map((name) => `, ST_AsGeoJSON(${source}.${name})::json AS ${name}`);
    const keys = (alias: string): string =>
      root.primaryColumns.map((column) => `${alias}.${identifier(column.databaseName)}::text`).join(', ');
    const exact = root.primaryColumns
      .filter((column) => !column.enum)
      .map(
        ({ databaseName }) => ` AND draft.${identifier(databaseName)} = typed.${identifier(databaseName)}`,
      );
    const draft = [root.schema, root.tableName].flatMap((name) => (name ? identifier(name) : [])).join('.');
    return `SELECT ${place}, ${columns}${list.join('')}
      FROM ${revisions}, ${this.database.sql(`snapshots_past.typed_${table}(revision.data)`)} typed
      ${draftColumns ? `JOIN ${draft} draft ON (${keys('draft')}) = (${keys('typed')})${exact.join('')}` : ''}`;
  }
}

/** The stored columns of an entity, without those of its subclasses. */
export function columnsOf(metadata: EntityMetadata): Column[] {
  return metadata.columns.filter(
    (column) =>
      !column.isVirtualProperty &&
      !metadata.childEntityMetadatas.some((child) => child.target === column.target),
  );
}

function subclassOf(root: EntityMetadata, values: Record<string, unknown>): EntityMetadata {
  const kind = root.discriminatorColumn && String(values[root.discriminatorColumn.databaseName]);
  return root.childEntityMetadatas.find((child) => String(child.discriminatorValue) === kind) ?? root;
}
