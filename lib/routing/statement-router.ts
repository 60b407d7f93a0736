import { Logger } from '@nestjs/common';
import { normalizeSync } from 'libpg-query';
import type { QueryRunner } from 'typeorm';
import type { ContentModel } from '../content/content-model.js';
import type { Database } from '../database/database.js';
import { identifier } from '../database/quoting.js';
import type { Stage } from '../database/scope.js';
import type { PointSources } from '../stages/point-sources.js';
import { BoundedCache } from './bounded-cache.js';
import { Catalog } from './catalog.js';
import { isSystemColumn } from './column-uses.js';
import { DraftGuard } from './draft-guard.js';
import { Lookup } from './lookup.js';
import { Parser } from './parser.js';
import { Rewriter } from './rewriter.js';
import { applyEdits } from './sql-text.js';
import type { Statement } from './statement.js';

/** Commands that name no table. They pass with no parsing, also in a transaction that has failed. */
const TRANSACTION_COMMAND = /^(START TRANSACTION|COMMIT|ROLLBACK|(ROLLBACK TO |RELEASE )?SAVEPOINT \w+)$/;

export interface Routed {
  sql: string;
  /** It may write, whatever its first word is. */
  mayWrite: boolean;
}

/** A statement as TypeORM built it, and the text that TypeORM was given back. */
interface Built {
  sql: string;
  given: string;
  stage: Stage;
  statement: Statement | undefined;
}

/** A statement in, the same statement at the point of its stage out. */
export class StatementRouter {
  readonly catalog: Catalog;
  private readonly parser: Parser;
  private readonly logger = new Logger('Snapshots');
  private readonly warned = new BoundedCache<true>({ entries: 10_000, characters: 10_000_000 });
  /** By the array of their parameters, which TypeORM hands on to the query runner as it is. */
  private readonly built = new WeakMap<object, Built>();

  private constructor(
    private readonly model: ContentModel,
    private readonly sources: PointSources,
    private readonly strict: boolean,
    database: Database,
  ) {
    this.catalog = new Catalog(database, model);
    this.parser = new Parser(strict);
  }

  static async create(
    database: Database,
    model: ContentModel,
    sources: PointSources,
    strict: boolean,
  ): Promise<StatementRouter> {
    const router = new StatementRouter(model, sources, strict, database);
    await router.parser.load();
    return router;
  }

  /**
   * Notes that TypeORM has built a statement, and returns it with its entities' tables at the point. An application
   * may take that text from `getQueryAndParameters` and run it by other means. If TypeORM runs it, it is routed in full.
   */
  noteBuilt(sql: string, parameters: unknown[], stage: Stage): string {
    let statement: Statement | undefined;
    try {
      statement = this.parser.parse(sql);
    } catch {
      // The error comes when the statement is run. Until then it may be only a part of one.
    }
    const edits = (statement?.tables ?? []).flatMap(
      ({ spelling, start, end, hasAlias, alias, isTableCommand }) => {
        const table = this.sources.spelt(spelling);
        if (!table) return [];
        const source = this.sources.of(table, stage.pin) + (hasAlias ? '' : ` ${identifier(alias)}`);
        return { start, end, text: isTableCommand ? `SELECT * FROM ${source}` : source };
      },
    );
    const given = applyEdits(sql, edits);
    this.built.set(parameters, { sql, given, stage, statement });
    return given;
  }

  /** False if the statement can be sent as it is, with no closer look. */
  concerns(sql: string, stage: Stage | undefined): boolean {
    return stage ? !TRANSACTION_COMMAND.test(sql) : this.sources.areNamedIn(sql);
  }

  /** `canRetry`: the caller sends the statement again, routed afresh, if it fails because rights have changed. */
  async route(
    runner: QueryRunner,
    text: string,
    parameters: unknown,
    current: Stage | undefined,
    canRetry: boolean,
  ): Promise<Routed> {
    const noted = Array.isArray(parameters) ? this.built.get(parameters) : undefined;
    const built = noted?.given === text ? noted : undefined;
    const [sql, stage] = built ? [built.sql, built.stage] : [text, current];

    let statement = built?.statement ?? this.parser.remembered(sql);
    if (!statement) {
      await this.parser.load();
      try {
        statement = this.parser.parse(sql);
      } catch (error) {
        if (built || (stage && this.strict)) throw error;
        if (stage) this.warn(sql, ['It could not be parsed.']);
        return { sql, mayWrite: false };
      }
    }

    const { model, sources, parser, strict } = this;
    const lookup = new Lookup(this.catalog, runner, canRetry && canCheckRights(statement));
    const routing = { model, sources, parser, lookup, stage, strict, isBuilt: built !== undefined };
    const guard = new DraftGuard(routing);
    const routed = await new Rewriter(routing, guard).rewrite(statement);
    if (guard.warnings.length > 0) this.warn(sql, guard.warnings);
    return { sql: routed, mayWrite: strict && guard.mayWrite };
  }

  /** Once for a statement, whatever its literals are. They are not logged, as they may be personal. */
  private warn(sql: string, reasons: string[]): void {
    if (this.warned.get(sql)) return;
    const shape = withoutLiterals(sql);
    const isKnown = this.warned.get(shape);
    for (const text of [sql, shape]) this.warned.set(text, true);
    if (isKnown) return;
    const wayOut = this.strict
      ? 'Make sure that it uses no value that is still unpublished.'
      : 'With the option strict: true it is routed or refused. Or take its table names from StageService.tableName.';
    this.logger.warn(
      `A statement in a stage reaches the draft. ${[...new Set(reasons)].join(' ')} ${wayOut} The statement: ${shape}`,
    );
  }
}

/** The check needs a subquery in the place of a table, and a statement that can be sent twice. */
function canCheckRights({ tables, columns, isSeveral }: Statement): boolean {
  return (
    !isSeveral &&
    tables.every(({ isSampled, query }) => !isSampled && query.groupKeys.length === 0) &&
    !columns.some(isSystemColumn)
  );
}

function withoutLiterals(sql: string): string {
  const SHOWN = 2000;
  try {
    return normalizeSync(sql).slice(0, SHOWN);
  } catch {
    return sql.replace(/['$][^]*/, '...').slice(0, SHOWN);
  }
}
