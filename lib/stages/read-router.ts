import { Injectable } from '@nestjs/common';
import type { EntityMetadata } from 'typeorm';
import { ContentModel, type ContentTable } from '../content/content-model.js';
import { HEAD } from '../database/base.sql.js';
import { Database } from '../database/database.js';
import { identifier } from '../database/quoting.js';
import type { Pin } from '../database/scope.js';
import { requireDraft } from './pins.js';

const TEXT_LITERAL = String.raw`'[^']*'`;
const QUOTED_NAME = String.raw`"(?:[^"]|"")*"`;

/**
 * Sends the SQL that TypeORM builds to a point. It works on the finished statement, where every table
 * stands as `"name" "alias"`, so it does not matter where or when the builder and its subqueries were made.
 */
@Injectable()
export class ReadRouter {
  private readonly tables = new Map<string, ContentTable>();
  /** Literals and other names are matched too, so that nothing inside them is taken for a table. */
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
    this.pattern = new RegExp(
      String.raw`(?<=(?:FROM|JOIN|,) \(?)(${names})(?= ")|${TEXT_LITERAL}|${QUOTED_NAME}|/\*[^]*?\*/`,
      'g',
    );
    this.written = new RegExp(
      String.raw`^(?:/\*[^]*?\*/ )?(?:UPDATE|INSERT INTO|DELETE FROM) (${names})(?![".])`,
    );
  }

  route(sql: string, pin: Pin): string {
    const target = this.written.exec(sql)?.[1];
    if (target) requireDraft(this.database.scope, `Writing ${this.tables.get(target)!.type}`);
    return sql.replace(this.pattern, (match, name?: string) =>
      name ? this.source(this.tables.get(name)!, pin) : match,
    );
  }

  /** What to put after FROM to read a table at a point. */
  source(table: ContentTable, pin: Pin): string {
    const name = identifier(table.copyName);
    if (pin.copy) return `${identifier(pin.copy)}.${name}`;
    if (pin.cut !== HEAD) {
      const wal = pin.wal ? `'${pin.wal}'` : 'NULL';
      return `${identifier(`${this.database.schema}_past`)}.${name}(${pin.live}, ${pin.cut}, ${wal})`;
    }
    return pin.live && table.staged
      ? `${identifier(`${this.database.schema}_live`)}.${name}`
      : this.asTypeOrmWrites(table.metadata!);
  }

  asTypeOrmWrites(metadata: EntityMetadata): string {
    const { driver } = this.database.dataSource;
    return metadata.tablePath
      .split('.')
      .map((part) => driver.escape(part))
      .join('.');
  }
}
