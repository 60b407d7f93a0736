import { Injectable } from '@nestjs/common';
import type { EntityMetadata } from 'typeorm';
import { ContentModel, type ContentTable } from '../content/content-model.js';
import type { Column } from '../content/table-config.js';
import { HEAD } from '../database/base.sql.js';
import { Database } from '../database/database.js';
import { identifier } from '../database/quoting.js';
import type { Pin } from '../database/scope.js';
import { DRAFT, requireDraft } from './pins.js';

const QUOTED_NAME = String.raw`"(?:[^"]|"")*"`;
const COLUMN = String.raw`${QUOTED_NAME}\.${QUOTED_NAME}`;

/** Literals, names and comments. They are matched so that nothing inside them is taken for a table. */
const OPAQUE = [
  String.raw`\b[Ee]'(?:[^'\\]|\\[^]|'')*'`,
  `'[^']*'`,
  String.raw`(?<![\w$])(?<tag>\$(?:[A-Za-z_]\w*)?\$)[^]*?\k<tag>`,
  QUOTED_NAME,
  String.raw`/\*[^]*?\*/`,
  '--.*',
].join('|');

const ALIAS =
  /^\s+(?!(?:WHERE|JOIN|INNER|LEFT|RIGHT|FULL|CROSS|NATURAL|ON|USING|GROUP|HAVING|WINDOW|ORDER|LIMIT|OFFSET|FETCH|FOR|UNION|INTERSECT|EXCEPT|RETURNING)\b)["\p{L}_]/iu;

/** Types with no equality, by which PostgreSQL cannot group. */
const UNGROUPABLE = /^(?:json|jsonpath|xml|point|line|lseg|box|path|polygon|circle)$/;

/**
 * Sends the SQL that TypeORM builds to a point. It works on the finished statement, where every table
 * stands as `"name" "alias"`, so it does not matter where or when the builder and its subqueries were made.
 * A quoted table name in SQL written by hand inside a builder, as in a virtual column, is routed too.
 */
@Injectable()
export class ReadRouter {
  private readonly tables = new Map<string, ContentTable>();
  private readonly pattern: RegExp;
  private readonly written: RegExp;

  constructor(
    private readonly database: Database,
    model: ContentModel,
  ) {
    for (const table of model.tables) {
      if (table.metadata) this.tables.set(this.asTypeOrmWrites(table.metadata), table);
    }
    const names = [...this.tables.keys()].map((name) => name.replace(/[^\w"]/g, '\\$&')).join('|') || '(?!)';
    const source = String.raw`(?<=(?:FROM|JOIN|,) \(?)(${names})(?= (${QUOTED_NAME}))`;
    const grouping = String.raw`GROUP BY (${COLUMN}(?:, ${COLUMN})*)(?=$|\)| [A-Z]|, )`;
    const handwritten = String.raw`(?<=\b(?:FROM|JOIN|from|join)\s+)(?<!(?:DISTINCT|DELETE|distinct|delete)\s+\w+\s+)(${names})(?![".])`;
    this.pattern = new RegExp(`(?=")(?:${source})|${grouping}|(?=")(?:${handwritten})|${OPAQUE}`, 'g');
    this.written = new RegExp(
      String.raw`^(?:/\*[^]*?\*/ )?(?:UPDATE|INSERT INTO|DELETE FROM) (${names})(?![".])`,
    );
  }

  route(sql: string, pin: Pin): string {
    const target = this.written.exec(sql)?.[1];
    if (target) requireDraft(this.database.scope, `Writing ${this.tables.get(target)!.type}`);
    const aliases = new Map<string, ContentTable>();
    const replace = (match: string, ...rest: unknown[]): string => {
      const [name, alias, grouped, handwritten, , at] = rest as [
        string?,
        string?,
        string?,
        string?,
        string?,
        number?,
      ];
      const isKeyless = (table: ContentTable): boolean => this.source(table, pin).endsWith(')');
      if (grouped && [...aliases.values()].some(isKeyless))
        return match + this.dependentColumns(grouped, aliases);
      if (handwritten) {
        const table = this.tables.get(handwritten)!;
        const hasAlias = ALIAS.test(sql.slice(at! + match.length));
        return this.source(table, pin) + (hasAlias ? '' : ` ${identifier(table.metadata!.tableName)}`);
      }
      if (!name) return match;
      // A joined table is read only with the one before it, which has checked the point.
      const checks = aliases.size === 0 || !sql.endsWith('JOIN ', at);
      aliases.set(alias!, this.tables.get(name)!);
      return this.source(this.tables.get(name)!, pin, checks);
    };
    return sql.replace(this.pattern, replace);
  }

  /** What to put after FROM to read a table at a point. */
  source(table: ContentTable, pin: Pin, checksPoint = true): string {
    const name = identifier(table.copyName);
    if (pin.copy) return `${identifier(pin.copy)}.${name}`;
    if (pin.cut !== HEAD) {
      const wal = checksPoint ? `'${pin.wal ?? '0/0'}'` : 'NULL';
      return `${identifier(`${this.database.schema}_past`)}.${pin.live ? 'live' : 'draft'}_${table.id}(${pin.cut}, ${wal})`;
    }
    if (pin.live && table.staged) return `${identifier(`${this.database.schema}_live`)}.${name}`;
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

  asTypeOrmWrites(metadata: EntityMetadata): string {
    const { driver } = this.database.dataSource;
    return metadata.tablePath
      .split('.')
      .map((part) => driver.escape(part))
      .join('.');
  }

  /**
   * Grouping by a primary key lets a query select the row's other columns. In the past a function stands in for
   * the table, and has no key, so those columns join the list. The groups stay the same.
   */
  private dependentColumns(grouped: string, aliases: Map<string, ContentTable>): string {
    const { driver } = this.database.dataSource;
    const listed = new Set(grouped.match(new RegExp(COLUMN, 'g')));
    return [...aliases]
      .flatMap(([alias, { metadata }]) => {
        const nameOf = (column: Column): string => `${alias}.${driver.escape(column.databaseName)}`;
        if (!metadata!.primaryColumns.every((column) => listed.has(nameOf(column)))) return [];
        return metadata!.columns
          .filter((column) => !column.isVirtualProperty && !UNGROUPABLE.test(driver.normalizeType(column)))
          .map((column) => `, ${nameOf(column)}`);
      })
      .join('');
  }
}
