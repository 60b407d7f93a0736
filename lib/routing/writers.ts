import { isDeepStrictEqual } from 'node:util';
import type { DataSource, QueryRunner } from 'typeorm';
import { withoutOuterComments } from '../database/outer-comments.js';
import { needsTag, type Writer } from '../revisions/write-tag.js';
import { mayHideWrite } from './hidden-writes.js';

const SEVERAL = /;\s*[^\s;]/;
const SELECT = /^[\s(]*SELECT\b/i;
const BEGIN = /^(?:BEGIN|START)\b/i;
const COMMIT = /^(?:COMMIT|END|PREPARE\s+TRANSACTION)\b/i;
const ROLLBACK = /^(?:ROLLBACK|ABORT)\b(?!.*\bTO\b)/i;
const SET_CONSTRAINTS = /^SET\s+CONSTRAINTS\b/i;
const NO_WRITE = /^(?:SHOW|START|BEGIN|ROLLBACK|ABORT|SAVEPOINT|RELEASE|SET)\b/i;

export function isCommit(sql: string): boolean {
  const bare = withoutOuterComments(sql);
  return COMMIT.test(bare) && !SEVERAL.test(bare);
}

/** Tells which statements of one query runner may write, and on whose behalf. */
export class Writers {
  private isInTransaction = false;
  /** What all the writes of the open transaction have in common. */
  private shared: Writer | undefined;

  constructor(
    private readonly runner: QueryRunner,
    private readonly dataSource: DataSource,
  ) {}

  /**
   * Undefined if the statement needs no tag. It must be called for each, in their order.
   * `selectWrites`: whether it may write if it is a SELECT, where the caller knows that.
   */
  of(sql: string, current: Writer, selectWrites?: boolean): Writer | undefined {
    const bare = withoutOuterComments(sql);
    const isWatched = this.isInTransaction || this.runner.isTransactionActive;
    const isSelect = SELECT.test(bare);
    if (isSelect && !isWatched && !needsTag(current)) return undefined;

    const writer = isSelect ? this.ofSelect(bare, current, selectWrites) : this.ofCommand(bare, current);
    return writer && needsTag(writer) ? writer : undefined;
  }

  private ofSelect(sql: string, current: Writer, selectWrites: boolean | undefined): Writer | undefined {
    const mayWrite = selectWrites ?? (SEVERAL.test(sql) || mayHideWrite(sql, this.dataSource));
    return mayWrite ? this.noteWrite(current) : undefined;
  }

  private ofCommand(sql: string, current: Writer): Writer | undefined {
    if (COMMIT.test(sql) && !SEVERAL.test(sql)) {
      const writer = this.ofDeferredTriggers(current);
      this.noteBoundary(false);
      return writer;
    }
    if (SET_CONSTRAINTS.test(sql) && !SEVERAL.test(sql)) return this.ofDeferredTriggers(current);
    if (BEGIN.test(sql)) this.noteBoundary(true);
    if (ROLLBACK.test(sql)) this.noteBoundary(false);
    return NO_WRITE.test(sql) && !SEVERAL.test(sql) ? undefined : this.noteWrite(current);
  }

  /**
   * Deferred triggers act for the writes that have set them off. If those differ, the author is that of the running
   * code, but its mode never counts: it would refuse, or publish, what was written in the draft.
   */
  private ofDeferredTriggers({ author, context, notes }: Writer): Writer | undefined {
    return this.shared && { author, context, notes, ...this.shared };
  }

  private noteBoundary(isInTransaction: boolean): void {
    this.isInTransaction = isInTransaction;
    this.shared = undefined;
  }

  private noteWrite(writer: Writer): Writer {
    const { author, context, stage, writesGoLive, notes } = writer;
    const shared = (this.shared ??= { author, context, stage, writesGoLive, notes });
    if (!isDeepStrictEqual(shared.author, author)) delete shared.author;
    if (shared.context !== context) delete shared.context;
    if (!isDeepStrictEqual(shared.stage?.point, stage?.point)) delete shared.stage;
    if (shared.writesGoLive !== writesGoLive) delete shared.writesGoLive;
    if (shared.notes !== notes) delete shared.notes;
    return writer;
  }
}
