import type { QueryRunner } from 'typeorm';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { watchCommits } from './after-commit.js';
import { WRITE } from './open-writes.js';
import type { Level, Scope } from './scope.js';
import type { SideStatements } from './side-statements.js';
import { Turns } from './turns.js';

/**
 * A call that joins a transaction has a savepoint, and TypeORM only counts how many are open. Calls that overlapped, as
 * under `Promise.all`, would undo each other, and leave the transaction open in the pool. So they take turns, and so does
 * the end of the transaction. The calls inside a call take turns among themselves.
 */
export class JoinedCalls {
  private readonly outermost = new WeakMap<QueryRunner, Level>();

  constructor(
    private readonly scope: Scope,
    private readonly sideStatements: SideStatements,
  ) {}

  run<Result>(runner: QueryRunner, inSavepoint: () => Promise<Result>): Promise<Result> {
    const level = this.levelOf(runner);
    return this.inTurn(level, async () => {
      const depth = depthOf(runner);
      if (depth >= level.depth)
        return noticingLostWrites(level, depth, () => this.inLevel(runner, depth + 1, inSavepoint));
      throw new SnapshotsError(
        'REFUSED',
        'The transaction ended before this call could begin. Await the call inside the transaction.',
      );
    });
  }

  /** Each statement of the application's passes here. */
  noteStatement(runner: QueryRunner, sql: string): void {
    if (this.outermost.has(runner) && WRITE.test(sql)) this.levelOf(runner).writes++;
  }

  /** Code that has lost its async context may be waiting for the turn of the very call that awaits it. */
  private inTurn<Result>({ runner, turns }: Level, work: () => Promise<Result>): Promise<Result> {
    return turns.takeUntilHeldUp(work, async () => this.sideStatements.isLongIdle(runner));
  }

  private inLevel<Result>(runner: QueryRunner, depth: number, work: () => Promise<Result>): Promise<Result> {
    const level = { ...newLevel(runner, depth), outer: this.scope.current.level };
    return this.scope.run({ level }, work).finally(() => (level.isOver = true));
  }

  private levelOf(runner: QueryRunner): Level {
    let { level } = this.scope.current;
    while (level && (level.isOver || level.runner !== runner)) level = level.outer;
    return level ?? this.outermost.get(runner) ?? this.adopt(runner);
  }

  private adopt(runner: QueryRunner): Level {
    // First, so that it sees the transaction as it is once the turn has come.
    watchCommits(runner);
    for (const name of ['commitTransaction', 'rollbackTransaction'] as const) {
      const end = runner[name].bind(runner);
      runner[name] = () => {
        const level = this.levelOf(runner);
        return this.inTurn(level, async () => {
          const hasLostWrite = level.lostWriteAt !== undefined && depthOf(runner) <= level.lostWriteAt;
          if (hasLostWrite && name === 'commitTransaction') throw lostWrite();
          if (hasLostWrite) level.lostWriteAt = undefined;
          // TypeORM's subscribers may make calls of their own.
          return this.inLevel(runner, 1, end);
        });
      };
    }
    const level = newLevel(runner, 1);
    this.outermost.set(runner, level);
    return level;
  }
}

function depthOf(runner: QueryRunner): number {
  return (runner as QueryRunner & { transactionDepth: number }).transactionDepth;
}

function newLevel(runner: QueryRunner, depth: number): Level {
  return { runner, depth, turns: new Turns(), writes: 0, isOver: false };
}

/** A write that is sent beside a call lands in the call's savepoint, and is rolled back with it. */
async function noticingLostWrites<Result>(
  level: Level,
  depth: number,
  call: () => Promise<Result>,
): Promise<Result> {
  const writesBefore = level.writes;
  try {
    return await call();
  } catch (error) {
    if (level.writes > writesBefore) level.lostWriteAt ??= depth;
    throw error;
  }
}

function lostWrite(): SnapshotsError {
  return new SnapshotsError(
    'REFUSED',
    'The transaction was not committed, because a dry run or a call that failed has undone a write that was sent beside it. ' +
      'Await each call before you write through the same manager.',
  );
}
