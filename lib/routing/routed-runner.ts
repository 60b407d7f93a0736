import { AsyncResource } from 'node:async_hooks';
import type { QueryRunner } from 'typeorm';
import { type Database, isOwnStatement } from '../database/database.js';
import { withoutOuterComments } from '../database/outer-comments.js';
import type { ScopeValues } from '../database/scope.js';
import { HEAD, REPLICA_BEHIND_SQLSTATE, RIGHTS_CHANGED_SQLSTATE } from '../database/sql-constants.js';
import {
  INSUFFICIENT_PRIVILEGE,
  isLocatorReplaced,
  sqlStateOf,
  translateError,
} from '../database/sql-errors.js';
import { type Writer, writeTag } from '../revisions/write-tag.js';
import { checkCapture, needsCaptureCheck } from './capture-check.js';
import { explainDenial } from './explain-rights.js';
import { hideFailingRow, ROW_VIOLATIONS } from './failing-row.js';
import { explainMissingTarget } from './outside-references.js';
import { sendWithTag } from './private-tags.js';
import type { Routed } from './recent-routes.js';
import type { StatementRouter } from './statement-router.js';
import { noteRawBegin, noteRawEnd, withReport } from './write-reports.js';
import { isCommit, Writers } from './writers.js';

const UNDEFINED_TABLE = '42P01';
const UNDEFINED_FUNCTION = '42883';
const FOREIGN_KEY_VIOLATION = '23503';
/** What a read of the past may meet if another instance replaces its functions or its locator while it is planned. */
const REPLACED_MEANWHILE = ['42703', UNDEFINED_FUNCTION, '42P13', 'XX000'];

const PLAIN_START = /^[\s(]*(SELECT|INSERT|UPDATE|DELETE|WITH)\b/i;
const NOT_PLAIN = /;\s*\S|set_config/;
const CHANGES_NAMES_OR_RIGHTS =
  /\b(CREATE|ALTER|DROP|GRANT|REVOKE|DO|CALL|DISCARD|RESET|search_path|ROLE|AUTHORIZATION|SCHEMA)\b/i;
const BEGINS_TRANSACTION = /^\s*(BEGIN|START TRANSACTION)\b[^;]*[\s;]*$/i;
const ENDS_TRANSACTION = /^\s*(COMMIT|END|ROLLBACK|ABORT)[\s;]*$/i;

type Send<Result> = (sql: string, ...rest: unknown[]) => Promise<Result>;
type Stream = Awaited<ReturnType<QueryRunner['stream']>>;

/** Makes one query runner route what it sends, and tag what may write. */
export class RoutedRunner {
  private readonly sendQuery: Send<unknown>;
  private readonly sendStream: Send<Stream>;
  private readonly writers: Writers;
  /** Routing may wait for the database. Statements that come meanwhile wait too, so that they keep their order. */
  private routing: Promise<unknown> | undefined;

  constructor(
    private readonly runner: QueryRunner,
    private readonly database: Database,
    private readonly router: StatementRouter,
  ) {
    const query = runner.query.bind(runner) as Send<unknown>;
    this.sendQuery = (sql, ...rest) =>
      database.sideStatements.send(runner, sql, (text) => query(text as string, ...rest));
    this.sendStream = runner.stream.bind(runner) as Send<Stream>;
    this.writers = new Writers(runner, database.dataSource);
  }

  install(): void {
    const { runner } = this;
    runner.query = ((sql: string, ...rest: unknown[]) => this.query(sql, rest, true)) as QueryRunner['query'];
    runner.stream = (sql, ...rest) => this.stream(sql, rest);
  }

  private query(sql: string, rest: unknown[], isFirstTry: boolean): Promise<unknown> {
    const values = this.database.scope.current;
    if (values.stage?.pin.laid && this.isOnReplica) return this.onPrimary(sql, rest);
    this.noteOpenWrites(sql, rest[0]);
    const canRetry = isFirstTry && !this.runner.isTransactionActive;
    const answer = this.send(this.sendQuery, sql, rest, values, canRetry).catch((error: unknown) =>
      this.recover(error, sql, rest, values, canRetry),
    );
    const sent = this.database.openWrites.noteSent(this.runner, answer);

    const { catalog } = this.router;
    if (typeof sql !== 'string') return sent;
    const bare = withoutOuterComments(sql);
    if (PLAIN_START.test(bare) && !NOT_PLAIN.test(bare)) return sent;
    if (!this.runner.isTransactionActive && BEGINS_TRANSACTION.test(bare)) noteRawBegin(this.runner);
    if (ENDS_TRANSACTION.test(bare)) {
      return sent.finally(() => {
        catalog.noteTransactionEnd(this.runner);
        noteRawEnd(this.runner);
      });
    }
    if (!CHANGES_NAMES_OR_RIGHTS.test(sql)) return sent;
    catalog.noteChange(this.runner);
    return sent.finally(() => catalog.forget());
  }

  private noteOpenWrites(sql: string, parameters: unknown): void {
    if (typeof sql !== 'string' || isOwnStatement(parameters)) return;
    this.database.joinedCalls.noteStatement(this.runner, sql);
    if (ENDS_TRANSACTION.test(sql)) this.database.openWrites.noteEnd(this.runner);
    else this.database.openWrites.noteStatement(this.runner, sql);
  }

  /** A stream's events come from the connection, which knows nothing of the code that opened it. */
  private async stream(sql: string, rest: unknown[]): Promise<Stream> {
    const stream = await this.send(this.sendStream, sql, rest, this.database.scope.current, false);
    stream.emit = AsyncResource.bind(stream.emit.bind(stream));
    return stream;
  }

  private send<Result>(
    send: Send<Result>,
    sql: string,
    rest: unknown[],
    values: ScopeValues,
    canRetry: boolean,
  ): Promise<Result> {
    const [parameters] = rest;
    if (typeof sql !== 'string') return this.sendObject(send, sql, rest, values);
    const isOwn = isOwnStatement(parameters);
    const isRouted = !this.runner.isReleased && !isOwn && this.router.concerns(sql, values.stage);
    const find = (): Routed | Promise<Routed> =>
      isRouted
        ? this.router.route(this.runner, sql, parameters, values.stage, canRetry)
        : { sql, mayWrite: false };
    const route =
      !isOwn && needsCaptureCheck(sql, values)
        ? (): Promise<Routed> => checkCapture(this.sendQuery, this.database.schema, values).then(find)
        : find;
    const sendRouted = (routed: Routed): Promise<Result> => {
      const given = routed.parameters ? [routed.parameters, ...rest.slice(1)] : rest;
      // In a stage the router has looked up each name, and the module knows which of its own statements write.
      const isKnown = isOwn || values.stage !== undefined;
      const writer = this.writers.of(sql, values, isKnown ? routed.mayWrite : undefined);
      // A tag lets the triggers refuse a write, so a statement that has one is not prepared.
      if (writer) return this.sendTagged(routed.sql, writer, (tagged) => send(tagged, ...given));
      if (!routed.preparable) return send(routed.sql, ...given);
      const offered = this.router.preparedReads!.offer(this.runner, routed, given[0]);
      return send(routed.sql, offered, ...given.slice(1));
    };

    const routed = this.routing ? this.routing.then(route, route) : route();
    if (!(routed instanceof Promise)) return sendRouted(routed);

    // The result is wrapped, so that the next statement waits until this one is sent, and not until it is answered.
    const started = routed.then((found) => ({ result: sendRouted(found) }));
    this.routing = started;
    const done = (): void => {
      if (this.routing === started) this.routing = undefined;
    };
    return started.then(
      ({ result }) => (done(), result),
      (error: unknown) => (done(), Promise.reject(error)),
    );
  }

  private sendTagged<Result>(sql: string, writer: Writer, send: Send<Result>): Promise<Result> {
    const { runner } = this;
    const sendFor = (report?: number): Promise<Result> =>
      sendWithTag(runner, sql, writeTag(writer, report), send);
    return writer.notes ? withReport(runner, writer.notes, isCommit(sql), sendFor) : sendFor();
  }

  /** The driver also takes an object. With a tag its text changes, so it can keep no name. */
  private async sendObject<Result>(
    send: Send<Result>,
    query: { text?: unknown; submit?: unknown } | undefined,
    rest: unknown[],
    values: ScopeValues,
  ): Promise<Result> {
    const text = typeof query?.text === 'string' ? query.text : undefined;
    if (values.stage) this.router.checkQueryObject(text);
    const writer = text && !query!.submit && this.writers.of(text, values);
    if (!writer) return send(query as never, ...rest);
    return this.sendTagged(text, writer, (tagged) =>
      send({ ...query, text: tagged, name: undefined } as never, ...rest),
    );
  }

  private async recover(
    error: unknown,
    sql: string,
    rest: unknown[],
    { stage }: ScopeValues,
    canRetry: boolean,
  ): Promise<unknown> {
    const state = sqlStateOf(error);
    // Another program may be about to create it, and it must then not pass for one that is built in.
    if (state === UNDEFINED_FUNCTION) this.router.catalog.forget();
    if (state === RIGHTS_CHANGED_SQLSTATE) {
      this.router.catalog.forget();
      if (canRetry) return this.query(sql, rest, false);
    }
    if (canRetry && isLocatorReplaced(error)) return this.query(sql, rest, false);
    const isInPast = stage !== undefined && (stage.pin.cut !== HEAD || stage.pin.laid !== undefined);
    if (isInPast && canRetry && REPLACED_MEANWHILE.includes(state!)) return this.query(sql, rest, false);
    // A replica may not yet have replayed a point, or the tables of a copied release.
    const lacksCopy =
      state === UNDEFINED_TABLE && stage?.pin.copy && this.runner.getReplicationMode() === 'slave';
    if (state === REPLICA_BEHIND_SQLSTATE || lacksCopy) return this.onPrimary(sql, rest);
    if (state === FOREIGN_KEY_VIOLATION && stage)
      throw await explainMissingTarget(this.database, this.runner, error);
    if (stage && ROW_VIOLATIONS.includes(state!)) hideFailingRow(error, this.router.model.tables);
    if (state === INSUFFICIENT_PRIVILEGE)
      explainDenial(error as Error, this.database.schema, isOwnStatement(rest[0]));
    throw translateError(error);
  }

  private get isOnReplica(): boolean {
    return this.runner.getReplicationMode() === 'slave' && this.database.dataSource.driver.isReplicated;
  }

  private async onPrimary(sql: string, rest: unknown[]): Promise<unknown> {
    const runner = this.database.dataSource.createQueryRunner('master');
    try {
      return await (runner.query as Send<unknown>).call(runner, sql, ...rest);
    } finally {
      await runner.release();
    }
  }
}
