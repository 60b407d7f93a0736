import { AsyncLocalStorage } from 'node:async_hooks';
import type { EntityManager, QueryRunner } from 'typeorm';
import type { Turns } from './turns.js';

/** Who made a change. It is stored as given, so keep it to what editors may see. */
export interface Author {
  type: string;
  id: string;
  name?: string;
  /** For an agent or a job: whom it works for. Filters by author find both. */
  onBehalfOf?: Omit<Author, 'onBehalfOf'>;
}

/** Where a read happens. */
export type Point =
  | 'draft'
  | 'live'
  | { snapshot: string | number; stage?: 'draft' | 'live' }
  | { release: string }
  | { batch: string | number }
  | { preview: string }
  | {
      at: Date;
      stage?: 'draft' | 'live';
      /** In a point that a service has given: it tells apart the transactions of one millisecond. Pass it on as it is. */
      exact?: string;
    };

/** A point as the database reads it. */
export interface Pin {
  readonly live: boolean;
  /** A negative one stands for a stored overlay: see revisions/overlay.sql. */
  readonly cut: string;
  /** How far a replica must have replayed. */
  readonly wal?: string | null;
  /** The schema of a release's own tables. */
  readonly copy?: string;
  /** In a preview: for each table that differs from live, the parameter of its function. See stages/preview-tables.sql. */
  readonly laid?: ReadonlyMap<number, string>;
  /** The number of the release, as it is stored. */
  readonly release?: string;
}

/** A point other than the draft. */
export interface Stage {
  point: Point;
  pin: Pin;
}

/** The JSON that is kept with each write. */
export interface WriteContext {
  /** Tells the contexts of one transaction apart, so that each is stored once. */
  number: number;
  data: unknown;
  /** Who was the author when it was given. It has no names, and is erased with them. */
  author?: Author;
}

/** A statement that has written revisions to one table. */
export interface Write {
  table: number;
  tick: string;
}

/** Takes note of what one request does, for `autoSnapshots`. */
export interface RequestNotes {
  /** The request's own author. */
  author?: Author | null;
  /** Whether a handler has heard an event of the application's. */
  hasEvent: boolean;
  /** Called once the writes have been committed. */
  addWrites(writes: Write[]): void;
  /** Called as a handler begins. The function that it returns is called, and awaited, as the handler ends. */
  beginHandler(isLast: boolean): () => Promise<void>;
  /** No more handlers will begin. */
  close(): void;
}

/** Tells a bound function whether the point of its caller counts. See `Scope.bind`. */
export interface Sharing {
  /** The request or the connection that the work serves. */
  client?: object;
  /** What is made here, such as a loader, serves other handlers too: those of the client or, without one, all. */
  isShared: boolean;
}

/** A transaction, or the savepoint of a call that has joined it. See `JoinedCalls`. */
export interface Level {
  runner: QueryRunner;
  /** TypeORM's `transactionDepth` while it is open. */
  depth: number;
  /** Of the calls that are made in it. */
  turns: Turns;
  /** How many writes the application has sent in it. */
  writes: number;
  /** The depth of the transaction in which a call's savepoint has undone one. */
  lostWriteAt?: number;
  outer?: Level;
  isOver: boolean;
}

export interface ScopeValues {
  author?: Author | null;
  context?: WriteContext;
  /** Undefined without `autoSnapshots`. */
  notes?: RequestNotes;
  /** Reads must show all that has been committed, so no replica and no cached result may answer them. */
  needsLatest?: boolean;
  /** The name of the subscriber whose handler is running. */
  subscriber?: string;
  /** Undefined in the draft. */
  stage?: Stage;
  /** The point was chosen with `run`, and not by a default. */
  isChosen?: boolean;
  /** The HTTP request that is being served. */
  request?: object;
  /** In a bound function, which serves no request itself: the one that may be waiting for it. */
  awaitedBy?: object;
  /** Keeps the response to that request out of caches. */
  makePrivate?: () => void;
  /** Stands for the work in the callback of the outermost `transaction`, and names the request that called it. */
  job?: { request?: object };
  sharing?: Sharing;
  /** The scope of the handler that this work is part of. See `keepScopes`. */
  origin?: object;
  /** The work feeds the Observable that a handler has returned. */
  isStream?: boolean;
  writesGoLive?: boolean;
  /** One for each call of `writeLive`, whose first write checks that the capture is on. */
  captureCheck?: { hasPassed: boolean };
  /** The transaction that the module's calls join when they are given none. */
  manager?: EntityManager;
  /** The runner of the module's transaction that may be waiting for this work. A bound function keeps it, but does not join it. */
  holder?: QueryRunner;
  /** The innermost joined call that the work is part of. */
  level?: Level;
  /** The work is part of a call that has taken its turn in the `LiveQueue`. */
  turn?: { isOver: boolean };
  /** See `Database.longWork`. */
  isLongWork?: boolean;
  /** The event that is being handled. */
  event?: string;
  /** That event is the module's own `request.finished`. */
  isAutoSnapshot?: boolean;
}

/** One for all applications. Before Node 24, each storage slows every promise of the process, and is never freed. */
const storage = new AsyncLocalStorage<ReadonlyMap<Scope, ScopeValues>>();

/** What holds for the running request or job. Each application has its own. */
export class Scope {
  /** `defaultStage` holds wherever nothing else has given a point. */
  constructor(readonly defaultStage?: Stage) {}

  /** The values in force. Outside any scope, a throwaway object. */
  get current(): ScopeValues {
    const { defaultStage } = this;
    // Code that is in the draft only by default must not take a public request there.
    return storage.getStore()?.get(this) ?? { stage: defaultStage, sharing: { isShared: !defaultStage } };
  }

  run<Result>(values: ScopeValues, work: () => Result): Result {
    const { current } = this;
    if (!('stage' in values)) return this.enter({ ...current, ...values }, work);
    // A shared function follows its caller to a stage, but not back to the draft.
    const sharing = values.stage && { client: current.sharing?.client, isShared: false };
    return this.enter({ ...current, sharing, ...values }, work);
  }

  /**
   * A function that runs with the point and the author of this scope, also if they are set later.
   * One that is made for several handlers, as in a request-scoped provider, runs with those of the code that calls it.
   */
  bind<This, Arguments extends unknown[], Result>(
    fn: (this: This, ...args: Arguments) => Result,
  ): (this: This, ...args: Arguments) => Result {
    const own = this.current;
    const ownSharing = own.sharing;
    const runBound = (work: () => Result): Result => {
      const source = isSharedWith(ownSharing, this.current) ? this.current : own;
      const { stage, isChosen, sharing, origin, makePrivate } = source;
      const { author, context, notes } = own.author === undefined ? source : own;
      const values = { stage, isChosen, sharing, origin, makePrivate, author, context, notes };
      return this.runApart({ ...values, ...waiterAmong([own, this.current]) }, work);
    };
    return function (...args) {
      return runBound(() => fn.apply(this, args));
    };
  }

  /** Runs with these values over the defaults, whatever the caller's scope holds. */
  runApart<Result>(values: ScopeValues, work: () => Result): Result {
    return this.enter({ stage: this.defaultStage, ...values }, work);
  }

  /** Runs with this very object, so that a later change to it reaches all that the work has started. */
  enter<Result>(values: ScopeValues, work: () => Result): Result {
    return storage.run(new Map(storage.getStore()).set(this, values), work);
  }
}

/** The request whose transactions the work may belong to. */
export function requestOf({ request, awaitedBy }: ScopeValues): object | undefined {
  return request ?? awaitedBy;
}

/** A transaction may await a bound function: that of the code which bound it, or of the code which calls it. */
function waiterAmong(scopes: ScopeValues[]): Pick<ScopeValues, 'job' | 'awaitedBy' | 'holder' | 'level'> {
  const waiter = scopes.find(({ job }) => job) ?? scopes.find(requestOf) ?? {};
  const holder = scopes.map(({ holder }) => holder).find((runner) => runner?.isTransactionActive);
  const level = scopes.map(({ level }) => level).findLast((one) => one?.isOver === false);
  return { job: waiter.job, awaitedBy: requestOf(waiter), holder, level };
}

function isSharedWith(sharing: Sharing | undefined, caller: ScopeValues): boolean {
  const client = caller.sharing?.client;
  return Boolean(sharing?.isShared && client && (sharing.client ?? client) === client);
}

export function nameOfPoint(stage: Stage | undefined): string {
  return JSON.stringify(stage?.point ?? 'draft');
}

/** For code that knows no application: names the points in force. It is empty where all are the default ones. */
export function nameOfPoints(): string {
  return [...(storage.getStore() ?? [])]
    .filter(([scope, { stage }]) => stage?.point !== scope.defaultStage?.point)
    .map(([, { stage }]) => nameOfPoint(stage))
    .join();
}

/** For code that knows no application: runs work that feeds a handler's Observable. */
export function runAsStream<Result>(work: () => Result): Result {
  const scopes = [...(storage.getStore() ?? [])];
  return storage.run(new Map(scopes.map(([scope, values]) => [scope, { ...values, isStream: true }])), work);
}

/**
 * For code that knows no application: the way back into the stages in force. Only a stream has a way back into the draft.
 * Other code may be there just because an editor was the first to need it, and may serve the public later.
 */
export function keepStages(): (<Result>(work: () => Result) => Result) | undefined {
  const staged = [...(storage.getStore() ?? [])].filter(([, { stage, isStream }]) => stage ?? isStream);
  if (staged.length === 0) return undefined;
  return (work) => {
    const scopes = new Map(storage.getStore());
    for (const [scope, { stage, isChosen, sharing }] of staged) {
      if (scope.current.stage !== stage)
        scopes.set(scope, { ...scope.current, stage, isChosen, sharing, writesGoLive: false });
    }
    return storage.run(scopes, work);
  };
}

/** The way back into the scopes in force, for work that has left their handler. What the handler's own code chose stays. */
export function keepScopes(): <Result>(work: () => Result) => Result {
  const kept = [...(storage.getStore() ?? [])];
  return (work) => {
    const scopes = storage.getStore();
    const lost = kept.filter(([scope, { origin }]) => origin && scopes?.get(scope)?.origin !== origin);
    return lost.length === 0 ? work() : storage.run(new Map([...(scopes ?? []), ...lost]), work);
  };
}
