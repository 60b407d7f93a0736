import type { ContentTable } from '../content/content-model.js';
import { identifier } from '../database/quoting.js';
import { type TableUses, usesOf } from './column-uses.js';
import type { Relation } from './descriptions.js';
import type { Lookup } from './lookup.js';
import { type Edit, endOfName, insertion, tokensOf } from './sql-text.js';
import { type ColumnUse, impliedColumn, type Query, type Statement, type Write } from './statement.js';
import { unroutable } from './unroutable.js';

/** TypeORM sets the update date and the version along with any column, so ignored columns may come along. */
export function setsOnlyUnstaged({ update }: Write, table: ContentTable): boolean {
  return (
    update !== undefined &&
    update.assigned.some((name) => table.unstaged.includes(name)) &&
    update.assigned.every((name) => table.unstaged.includes(name) || isAutomatic(table, name))
  );
}

function isAutomatic({ metadata }: ContentTable, name: string): boolean {
  return [metadata?.updateDateColumn, metadata?.versionColumn].some(
    (column) => column?.databaseName === name,
  );
}

/**
 * An UPDATE of unstaged columns on live. It writes the draft's row, from which a trigger feeds live. But it must
 * find its rows by their live values, and return those, so it is joined with live and reads the other columns there.
 */
export class UnstagedUpdate {
  /** The columns to read from live, the key among them. */
  readonly uses: TableUses;
  private readonly query: Query;
  private readonly references: ColumnUse[];
  private readonly stars: ColumnUse[];
  private readonly liveColumns: string[];

  constructor(
    private readonly statement: Statement,
    private readonly write: Write,
    private readonly table: ContentTable,
    private readonly relation: Relation,
    lookup: Lookup,
  ) {
    const { query, hasFrom, isUnusual } = write.update!;
    this.query = query;
    const shared = [...table.keyColumns, ...table.unstaged];
    this.liveColumns = relation.columns.map(({ name }) => name).filter((name) => !shared.includes(name));

    // RETURNING may also call the row "old" or "new".
    const aliases = [write.alias, ...['old', 'new'].filter((alias) => !query.aliases.includes(alias))];
    const all = aliases.map((alias) => usesOf(statement, { alias, query }, relation.columns));
    this.stars = [...new Set(all.flatMap(({ whole }) => whole))];
    this.references = [...new Set(all.flatMap(({ named }) => named))].filter(
      (use) => this.liveColumns.includes(use.name!) && this.isOwn(use, lookup),
    );
    const isPlainStar = ({ name, isOutput, qualifiers, query: home }: ColumnUse): boolean =>
      name === null &&
      isOutput &&
      home === query &&
      qualifiers.length <= 1 &&
      (qualifiers.length === 1 || !hasFrom);
    if (
      isUnusual ||
      !this.stars.every(isPlainStar) ||
      this.references.some(({ qualifiers }) => qualifiers.length > 1)
    ) {
      throw this.refusal('Name its columns one by one, as alias.column, and give it a plain WHERE.');
    }

    const keys = table.keyColumns.map((name) => impliedColumn(name, query, [write.alias]));
    this.uses = { named: [...keys, ...this.references], whole: this.stars };
  }

  /** `live` is the table on live, with at least the columns of `uses`. */
  edits(live: string): Edit[] {
    const { sql } = this.statement;
    const alias = identifier(this.write.alias);
    // Under these names live's columns cannot be mixed up with the draft's.
    const renamed = (name: string): string =>
      `"$${this.relation.columns.findIndex((column) => column.name === name)}"`;
    const onLive = (name: string): string => `"$live".${renamed(name)}`;

    const needed = new Set([
      ...this.uses.named.map(({ name }) => name!),
      ...(this.stars.length > 0 ? this.liveColumns : []),
    ]);
    const list = [...needed].map((name) => `${identifier(name)} AS ${renamed(name)}`).join(', ');
    const from = ` ${this.write.update!.hasFrom ? ',' : 'FROM'} (SELECT ${list} FROM ${live} "$source") "$live" `;
    const sameKey = this.table.keyColumns
      .map((name) => `${alias}.${identifier(name)} = ${onLive(name)}`)
      .join(' AND ');

    const edits: Edit[] = this.references.map(({ start, name, isOutput, isAliased }) => {
      const end = endOfName(sql, start);
      const keepsName = isOutput && !isAliased;
      return { start, end, text: onLive(name!) + (keepsName ? ` AS ${identifier(name!)}` : '') };
    });
    for (const { start, qualifiers } of this.stars) {
      const row = identifier(qualifiers[0] ?? this.write.alias);
      const all = this.relation.columns.map(({ name }) =>
        this.liveColumns.includes(name)
          ? `${onLive(name)} AS ${identifier(name)}`
          : `${row}.${identifier(name)}`,
      );
      edits.push({ start, end: endOfName(sql, start), text: all.join(', ') });
    }

    const { where, end } = this.findCondition();
    if (!where) return [...edits, insertion(end, `${from}WHERE ${sameKey} `)];
    return [...edits, { ...where, text: `${from}WHERE ${sameKey} AND (` }, insertion(end, ') ')];
  }

  /** In a subquery, a bare name is the updated table's only if no table of the subquery has it. */
  private isOwn(use: ColumnUse, lookup: Lookup): boolean {
    if (use.qualifiers.length > 0) return true;
    for (let inner = use.query; inner !== this.query; inner = inner.parent!) {
      const hasColumn = inner.tables.some((table) =>
        lookup.relation(table)?.columns.some(({ name }) => name === use.name),
      );
      if (hasColumn) return false;
      if (inner.aliases.length > 0) throw this.refusal(`Write the name of its table before ${use.name}.`);
    }
    return true;
  }

  /** The UPDATE's own WHERE, and the end of the last token before RETURNING or the end of the UPDATE. */
  private findCondition(): { where?: { start: number; end: number }; end: number } {
    const found: ReturnType<UnstagedUpdate['findCondition']> = { end: this.write.start };
    let [depth, previous] = [0, ''];
    for (const { word, start, end } of tokensOf(this.statement.sql)) {
      if (start < this.write.start) continue;
      const isKeyword = depth === 0 && previous !== '.';
      if (depth === 0 && (word === ')' || word === ';' || (isKeyword && word === 'RETURNING'))) break;
      if (isKeyword && word === 'WHERE') found.where = { start, end };
      depth += word === '(' ? 1 : word === ')' ? -1 : 0;
      [found.end, previous] = [end, word];
    }
    return found;
  }

  private refusal(wayOut: string): Error {
    return unroutable(`This UPDATE of ${this.relation.name} cannot be made to read live. ${wayOut}`);
  }
}
