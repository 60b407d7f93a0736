import { Inject, Injectable } from '@nestjs/common';
import type { EntityMetadata } from 'typeorm';
import { ContentModel, type ContentTable } from '../../content/content-model.js';
import { Database } from '../../database/database.js';
import { CURSOR_PART, PageRequest } from '../../database/paging.js';
import {
  type Paged,
  type PageOptions,
  type Point,
  PublishingService,
  StageService,
  type StateFilter,
  type Subject,
} from '../../index.js';
import { ADMIN_SETTINGS, type SnapshotsAdminSettings } from '../admin.options.js';
import { invalid } from '../http/inputs.js';
import { joined } from './addresses.js';

export interface ContentQuery extends PageOptions {
  search?: string;
  state?: StateFilter;
  point: Point;
}

export interface Listed extends Subject {
  /** The search has matched its title, and not its id. */
  isFoundByTitle: boolean;
}

interface Row {
  /** JSON, as text: the application may have changed how arrays are parsed. */
  parts: string;
  title: string | null;
  kind: string | null;
}

/** Lists the records of an entity, highest key first. */
@Injectable()
export class ContentList {
  private readonly chosen: EntityMetadata[] | undefined;

  constructor(
    @Inject(ADMIN_SETTINGS) { types }: SnapshotsAdminSettings,
    private readonly database: Database,
    private readonly model: ContentModel,
    private readonly publishing: PublishingService,
    private readonly stages: StageService,
  ) {
    // It fails the boot on an entity that is not versioned.
    this.chosen = types?.map((type) => model.metadataOf(type));
  }

  /** The entities that the page offers. */
  get types(): string[] {
    const { database, model } = this;
    const all = database.dataSource.entityMetadatas.filter((metadata) =>
      model.tables.some((table) => table.metadata?.name === metadata.name && table.active && !table.isLink),
    );
    return (this.chosen ?? ownersFirst(all, model)).map(({ name }) => name);
  }

  async read(type: string, table: ContentTable, query: ContentQuery): Promise<Paged<Listed>> {
    if (!table.metadata)
      throw invalid('type', 'names an entity that is no longer versioned, and has no list.');
    const { primaryColumns, discriminatorColumn, childEntityMetadatas } = table.metadata;
    const page = new PageRequest(
      query,
      this.database.limits,
      primaryColumns.map(() => CURSOR_PART.text),
    );
    const { driver } = this.database.dataSource;
    const column = (name: string): string => `"record".${driver.escape(name)}`;
    const asText = (name: string | undefined): string => `CAST(${name ? column(name) : 'NULL'} AS text)`;
    const keys = primaryColumns.map(({ databaseName }) => column(databaseName));
    // The log writes times in UTC, whatever the session's zone is.
    const parts = primaryColumns.map((key, index) =>
      driver.normalizeType(key) === 'timestamp with time zone'
        ? `CAST(${keys[index]} AT TIME ZONE 'UTC' AS text) || '+00'`
        : asText(key.databaseName),
    );

    const rows = await this.stages.run(query.point, () => {
      const title = this.publishing.expression(type, 'record', 'title');
      const builder = this.database
        .manager()
        .createQueryBuilder(type, 'record')
        .select(`CAST(json_build_array(${parts.join(', ')}) AS text)`, 'parts')
        .addSelect(title, 'title')
        .addSelect(asText(discriminatorColumn?.databaseName), 'kind')
        .limit(page.fetch);
      for (const key of keys) builder.addOrderBy(key, 'DESC');
      // TypeORM leaves out only the rows that its own delete date marks.
      if (table.deleteColumn) builder.andWhere(`${column(table.deleteColumn)} IS NULL`);
      if (query.cursor) builder.andWhere(`(${keys.join(', ')}) < (:...after)`, { after: page.after });
      if (query.state) builder.andWhere(this.publishing.condition(type, 'record', query.state));
      if (query.search) {
        builder.andWhere(
          `(strpos(lower(${title}), lower(:search)) > 0 OR :search IN (${parts.join(', ')}))`,
          { search: query.search },
        );
      }
      return builder.getRawMany<Row>().catch((error: { code?: string }) => {
        // Only PostgreSQL knows whether the cursor's text is a value of the key's type.
        if (!query.cursor || !error.code?.startsWith('22')) throw this.database.translate(error);
        throw invalid('cursor', 'is not one of this list. Pass the "next" of the page before.');
      });
    });

    const parsed = rows.map((row) => ({ ...row, parts: JSON.parse(row.parts) as string[] }));
    const { items, next } = page.cut(parsed, (row) => row.parts);
    const typeOf = (kind: string | null): string =>
      childEntityMetadatas.find((child) => String(child.discriminatorValue) === kind)?.name ?? table.type;
    return {
      items: items.map(({ parts, title, kind }) => ({
        ...this.model.subject({ table: table.id, key: joined(parts), type: typeOf(kind), title }),
        isFoundByTitle: Boolean(query.search) && !parts.includes(query.search!),
      })),
      next,
    };
  }
}

/** Editors think in pages, so what nothing owns comes first, and then each level below. */
function ownersFirst(entities: EntityMetadata[], model: ContentModel): EntityMetadata[] {
  const ownedBy = (owner: EntityMetadata): EntityMetadata[] => {
    const relations = [owner, ...owner.childEntityMetadatas].flatMap((metadata) => metadata.relations);
    const properties = model.tableOf(owner.target).ownedProperties.map(({ property }) => property);
    return relations
      .filter(({ propertyPath }) => properties.includes(propertyPath))
      .map(({ inverseEntityMetadata }) => inverseEntityMetadata.tablePath)
      .flatMap((path) => entities.filter((owned) => owned !== owner && owned.tablePath === path));
  };
  const owned = new Set(entities.flatMap(ownedBy));
  const ordered = new Set(entities.filter((entity) => !owned.has(entity)));
  for (const owner of ordered) for (const entity of ownedBy(owner)) ordered.add(entity);
  return [...new Set([...ordered, ...entities])];
}
