import { CURSOR_PART, PageRequest } from '../../database/paging.js';
import type { Paged, PageOptions, Point, StateFilter, Subject } from '../../index.js';
import { invalid } from '../http/inputs.js';
import { joined } from './addresses.js';
import type { AdminServices } from './admin-services.js';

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
export async function listContent(
  type: string,
  query: ContentQuery,
  services: AdminServices,
): Promise<Paged<Listed>> {
  const { database, model, publishing, stages, addresses } = services;
  const table = addresses.table(type);
  if (!table.metadata) throw invalid('type', 'names an entity that is no longer versioned, and has no list.');
  const { primaryColumns, discriminatorColumn, childEntityMetadatas } = table.metadata;
  const cursorParts = primaryColumns.map(() => CURSOR_PART.text);
  const page = new PageRequest(query, database.limits, cursorParts);
  const { driver } = database.dataSource;
  const column = (name: string): string => `"record".${driver.escape(name)}`;
  const asText = (name: string | undefined): string => `CAST(${name ? column(name) : 'NULL'} AS text)`;
  const keys = primaryColumns.map(({ databaseName }) => column(databaseName));
  // The log writes times in UTC, whatever the session's zone is.
  const parts = primaryColumns.map((key, index) =>
    driver.normalizeType(key) === 'timestamp with time zone'
      ? `CAST(${keys[index]} AT TIME ZONE 'UTC' AS text) || '+00'`
      : asText(key.databaseName),
  );

  const rows = await stages.run(query.point, () => {
    const title = publishing.expression(type, 'record', 'title');
    const builder = database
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
    if (query.state) builder.andWhere(publishing.condition(type, 'record', query.state));
    if (query.search) {
      builder.andWhere(`(strpos(lower(${title}), lower(:search)) > 0 OR :search IN (${parts.join(', ')}))`, {
        search: query.search,
      });
    }
    return builder.getRawMany<Row>().catch((error: { code?: string }) => {
      // Only PostgreSQL knows whether the cursor's text is a value of the key's type.
      if (!query.cursor || !error.code?.startsWith('22')) throw database.translate(error);
      throw invalid('cursor', 'is not one of this list. Pass the "next" of the page before.');
    });
  });

  const parsed = rows.map((row) => ({ ...row, parts: JSON.parse(row.parts) as string[] }));
  const { items, next } = page.cut(parsed, (row) => row.parts);
  const typeOf = (kind: string | null): string =>
    childEntityMetadatas.find((child) => String(child.discriminatorValue) === kind)?.name ?? table.type;
  return {
    items: items.map(({ parts, title, kind }) => ({
      ...model.subject({ table: table.id, key: joined(parts), type: typeOf(kind), title }),
      isFoundByTitle: Boolean(query.search) && !parts.includes(query.search!),
    })),
    next,
  };
}
