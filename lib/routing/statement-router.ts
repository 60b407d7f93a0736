import { normalizeSync } from './pg-parser.js';
import type { QueryRunner } from 'typeorm';
import type { ContentModel } from '../content/content-model.js';
import { Cache } from '../database/caches.js';
import type { Database } from '../database/database.js';
import { identifier } from '../database/quoting.js';
import type { Pin, Stage } from '../database/scope.js';
import type { SnapshotsError } from '../errors/snapshots.error.js';
import type { PointSources } from '../stages/point-sources.js';
import { Catalog } from './catalog.js';
import { isSystemColumn } from './column-uses.js';
import { ContentFinder } from './content-finder.js';
import { DraftGuard } from './draft-guard.js';
import { Lookup } from './lookup.js';
import { type Parsed, Parser } from './parser.js';
import { PreparedReads } from './prepared-reads.js';
import { PreviewKeys } from './preview-keys.js';
import { keyAt, type Occasion, RecentRoutes, type Routed } from './recent-routes.js';
import { Rewriter } from './rewriter.js';
import type { Routing } from './routing.js';
import { applyEdits } from './sql-text.js';
import type { Statement } from './statement.js';
import { unroutable } from './unroutable.js';

/** Commands that name no table. They pass with no parsing, also in a transaction that has failed. */
const TRANSACTION_COMMAND = /^(START TRANSACTION|COMMIT|ROLLBACK|(ROLLBACK TO |RELEASE )?SAVEPOINT \w+)$/;

/** A statement of the application's and its stage, both without the keys of a preview. */
interface Submitted {
  sql: string;
  stage: Stage | undefined;
  keys: PreviewKeys | undefined;
  parsed: Parsed | undefined;
}

/** A statement as TypeORM built it, and the text that TypeORM was given back. */
interface Built {
  submitted: Submitted;
  given: string;
}

/** A statement in, the same statement at the point of its stage out. */
export class StatementRouter {
  readonly catalog: Catalog;
  /** Undefined without the option `preparedReads`. */
  readonly preparedReads: PreparedReads | undefined;
  private readonly parser = new Parser();
  private readonly warned = new Cache<true>('warnedStatements');
  /** By the array of their parameters, which TypeORM hands on to the query runner as it is. */
  private readonly built = new WeakMap<object, Built>();
  private readonly builtTexts: Cache<string>;
  private readonly recent: RecentRoutes;

  private constructor(
    readonly model: ContentModel,
    private readonly sources: PointSources,
    private readonly strict: boolean,
    private readonly database: Database,
    preparesReads: boolean,
  ) {
    this.preparedReads = preparesReads ? new PreparedReads(database.warnings) : undefined;
    this.catalog = new Catalog(database, model);
    this.builtTexts = database.caches.create('builtTexts');
    this.recent = new RecentRoutes(this.catalog);
  }

  static async create(
    database: Database,
    model: ContentModel,
    sources: PointSources,
    { strict = true, preparedReads = false }: { strict?: boolean; preparedReads?: boolean },
  ): Promise<StatementRouter> {
    const router = new StatementRouter(model, sources, strict, database, preparedReads);
    await router.parser.load();
    return router;
  }

  /**
   * Notes that TypeORM has built a statement, and returns it with its entities' tables at the point. An application
   * may take that text from `getQueryAndParameters` and run it by other means. If TypeORM runs it, it is routed in full.
   */
  noteBuilt(sql: string, parameters: unknown[], stage: Stage): string {
    // An error comes when the statement is run. Until then it may be only a part of one.
    const submitted = this.read(sql, stage);
    const { parsed, keys } = submitted;
    const atPoint =
      parsed?.restore(this.withEntitiesAt(parsed.statement, submitted.stage!.pin)) ?? submitted.sql;
    const given = keys?.inText(atPoint) ?? atPoint;
    this.built.set(parameters, { submitted, given });
    return given;
  }

  private read(text: string, current: Stage | undefined): Submitted {
    const keys = PreviewKeys.setAside(text, current);
    const { sql, stage } = keys ?? { sql: text, stage: current };
    return { sql, stage, keys, parsed: this.parser.tryParse(sql) };
  }

  private withEntitiesAt(statement: Statement, pin: Pin): string {
    const key = keyAt(statement, pin);
    const known = this.builtTexts.get(key);
    if (known) return known;

    const edits = statement.tables.flatMap(({ spelling, start, end, hasAlias, alias, isTableCommand }) => {
      const table = this.sources.spelt(spelling);
      if (!table) return [];
      const source = this.sources.of(table, pin) + (hasAlias ? '' : ` ${identifier(alias)}`);
      return { start, end, text: isTableCommand ? `SELECT * FROM ${source}` : source };
    });
    const given = applyEdits(statement.sql, edits);
    this.builtTexts.set(key, structuredClone(given));
    return given;
  }

  /** For a statement that was built before routing began, and so still names the application's tables. */
  noteBuiltEarly(sql: string, parameters: unknown[], stage: Stage): void {
    this.built.set(parameters, { submitted: this.read(sql, stage), given: sql });
  }

  /** The driver also takes an object, which may name a prepared statement that would outlive the stage. */
  checkQueryObject(text = ''): void {
    const reason =
      'It was given to query() as an object, which cannot be routed. Pass its text and its parameters.';
    this.refuseOrWarn(text, [unroutable(reason)]);
  }

  /** How one of these statements reads the draft if it is sent as it is, in words that follow its name. */
  async findDraftRead(statements: string[]): Promise<string | undefined> {
    const runner = this.database.dataSource.createQueryRunner();
    const lookup = new Lookup(this.catalog, runner, false);
    const finder = new ContentFinder(
      lookup,
      this.parser,
      ({ tableId }) => this.model.table(tableId!)?.staged === false,
    );
    try {
      for (const body of statements) {
        const code = await finder.codeOf({ language: 'sql', body, path: null, isImmutable: false });
        const finding = await finder.inCode(
          code.map((piece) => ({ ...piece, writes: [], doubt: undefined })),
        );
        if (finding) return finding.reason;
      }
      return undefined;
    } finally {
      await runner.release();
    }
  }

  /** False if the statement can be sent as it is, with no closer look. */
  concerns(sql: string, stage: Stage | undefined): boolean {
    return stage ? !TRANSACTION_COMMAND.test(sql) : this.sources.areNamedIn(sql);
  }

  /**
   * `canRetry`: the caller sends the statement again, routed afresh, if it fails because rights have changed.
   * The result is no promise for a statement that has just been routed in the same way.
   */
  route(
    runner: QueryRunner,
    text: string,
    parameters: unknown,
    current: Stage | undefined,
    canRetry: boolean,
  ): Routed | Promise<Routed> {
    const noted = Array.isArray(parameters) ? this.built.get(parameters) : undefined;
    const { sql, stage, keys, parsed } = noted?.given === text ? noted.submitted : this.read(text, current);
    const occasion = { pin: stage?.pin, canRetry };
    if (!parsed) {
      return this.routeUnparsed(runner, sql, stage, occasion).then(
        (routed) => keys?.restore(routed) ?? routed,
      );
    }

    const restore = ({ sql, mayWrite, preparable }: Routed): Routed => {
      const routed = {
        sql: parsed.restore(sql),
        mayWrite,
        preparable: preparable && { ...preparable, text: parsed.restore(preparable.text) },
      };
      return keys?.restore(routed, parsed.statement, parameters) ?? routed;
    };
    const recent = this.recent.recall(parsed.statement, occasion, runner);
    return recent ? restore(recent) : this.rewrite(runner, parsed.statement, stage, occasion).then(restore);
  }

  /** The fault may be the parser's, which must be loaded again after a statement has overflowed its stack. */
  private async routeUnparsed(
    runner: QueryRunner,
    sql: string,
    stage: Stage | undefined,
    occasion: Occasion,
  ): Promise<Routed> {
    await this.parser.load();
    let statement: Statement;
    try {
      statement = this.parser.parse(sql);
    } catch (error) {
      if (stage) this.refuseOrWarn(sql, [error as SnapshotsError]);
      return { sql, mayWrite: stage !== undefined };
    }
    return this.rewrite(runner, statement, stage, occasion);
  }

  private async rewrite(
    runner: QueryRunner,
    statement: Statement,
    stage: Stage | undefined,
    occasion: Occasion,
  ): Promise<Routed> {
    const { catalog, model, sources, parser } = this;
    const catalogVersion = catalog.versionFor(runner);
    const lookup = new Lookup(catalog, runner, occasion.canRetry && canCheckRights(statement));
    const routing = { model, sources, parser, lookup, stage };
    const guard = new DraftGuard(routing);
    const sql = await new Rewriter(routing, guard).rewrite(statement);
    if (guard.obstacles.length > 0) this.refuseOrWarn(statement.sql, guard.obstacles);

    const routed: Routed = { sql, mayWrite: guard.mayWrite };
    if (this.preparedReads && occasion.canRetry && !guard.mayWrite)
      routed.preparable = await this.withPointAsParameters(statement, routing, sql);
    if (catalogVersion !== undefined && lookup.until > 0) {
      this.recent.remember(statement, occasion, { routed, catalogVersion, until: lookup.until });
    }
    return routed;
  }

  /** Undefined for a statement that gains nothing by it. A scan is planned for its values each time. */
  private async withPointAsParameters(
    statement: Statement,
    routing: Routing,
    routedSql: string,
  ): Promise<Routed['preparable']> {
    const { stage, lookup } = routing;
    const { parameterCount, isSeveral, writes, result } = statement;
    if (!stage || !this.sources.isPast(stage.pin) || lookup.mayScan) return undefined;
    if (isSeveral || writes.length > 0 || !result) return undefined;

    const again = { ...routing, cutParameter: parameterCount + 1 };
    const text = await new Rewriter(again, new DraftGuard(again)).rewrite(statement);
    return text === routedSql
      ? undefined
      : { pin: stage.pin, text, parameterCount, columnTypes: lookup.columnTypes() };
  }

  /**
   * All that `strict` decides. The warning comes once for a statement, whatever its literals are. They are not
   * logged, as they may be personal.
   */
  private refuseOrWarn(sql: string, obstacles: SnapshotsError[]): void {
    if (this.strict) throw obstacles[0];
    if (this.warned.get(sql)) return;
    this.warned.set(sql, true);

    const shape = withoutLiterals(sql);
    // The parser's own error may quote a literal.
    const reasons = new Set(obstacles.map(({ message, cause }) => (cause ? 'It does not parse.' : message)));
    this.database.warnings.once(
      shape,
      `A statement in a stage reads the draft, because strict is false. ${[...reasons].join(' ')} The statement: ${shape}`,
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
